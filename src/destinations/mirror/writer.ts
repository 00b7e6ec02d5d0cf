import type {Manifest} from '../../manifest/entry.js'
import {manifestText} from '../../manifest/format.js'
import type {Work} from '../../system/file-batches.js'
import {randomId} from '../../system/ids.js'
import {LeaseLock} from '../../system/lease-lock.js'
import type {ReadOutcome} from '../../system/read-source.js'
import {type Commit, type DestinationContext, overtakenError, type StoreJob, type Writer} from '../destination.js'
import {CommitSteps} from './commit-steps.js'
import type {LockCheck, MirrorFiles, Staging} from './files.js'
import {
  GIT_IGNORE,
  incomingFolder,
  LINKS_SCRIPT,
  LOCKS_FOLDER,
  labelFolder,
  NEXT_MANIFEST,
  OWN_FOLDER,
  SAVED_CONFIG,
} from './layout.js'
import {isLatest, labelsStarted, readLatestManifest} from './manifests.js'
import {Places, refuseRivalSources, warnOfDamagedNeighbour} from './places.js'
import {PreviousVersions} from './previous.js'

/** Stages all new content out of sight, so that until the commit the mirror is exactly the last backup. */
export class MirrorWriter implements Writer {
  /** It names the incoming folder and becomes the manifest's id: on some remotes, renaming a folder copies all of it. */
  readonly #id = randomId()
  readonly #others = new Map<string, Manifest>()
  readonly #lock: LeaseLock
  readonly #checkLock: LockCheck = () => this.#lock.assertFresh()
  #staged: {staging: Staging; places: Places} | undefined
  #isDisposable = false

  constructor(
    private readonly files: MirrorFiles,
    private readonly context: DestinationContext,
    private readonly base: Manifest | undefined,
  ) {
    this.#lock = new LeaseLock(files.lockRecords())
  }

  async start(): Promise<this> {
    const {files} = this
    const {label} = this.context
    try {
      await this.#lock.acquire()
      await this.#stepsOf(label).recover()
      for (const other of await labelsStarted(files)) if (other !== label) await this.#readNeighbour(other)
      if (!(await isLatest(files, label, this.base?.header.id))) throw overtakenError(files.name)
      return this
    } catch (error) {
      await this.close()
      throw error
    }
  }

  async store(jobs: readonly StoreJob[], work: Work<StoreJob>, leaving?: ReadonlySet<string>): Promise<ReadOutcome[]> {
    this.#isDisposable = true
    const staging = this.files.stageIn(incomingFolder(this.context.label, this.#id))
    const places = new Places(staging.nameLimits(), this.base, leaving, this.#others.values())
    this.#staged = {staging, places}
    const outcomes = await staging.store(jobs, (job) => places.of(job), work)
    places.noteStored(jobs, outcomes)
    return outcomes
  }

  async commit({manifest, linksScript}: Commit): Promise<void> {
    const {files} = this
    const {label, keepDays, notify} = this.context
    const {staging, places} = this.#staged as {staging: Staging; places: Places}
    refuseRivalSources(files.name, manifest, this.#others)
    manifest.header.id = this.#id
    const emptyFolders = places.record(manifest.entries)
    const script = linksScript([manifest, ...this.#others.values()])
    await staging.complete(emptyFolders, script === (await files.textAt(LINKS_SCRIPT)) ? undefined : script)
    await this.#lock.assertHeld()
    await this.#writeIfChanged(`${OWN_FOLDER}/.gitignore`, GIT_IGNORE)

    // If the commit may have happened although it threw, only a later run can judge what is staged.
    this.#isDisposable = !files.mayLoseReplies
    await files.write(`${labelFolder(label)}/${NEXT_MANIFEST}`, manifestText(manifest), this.#checkLock)
    this.#isDisposable = false

    await this.#stepsOf(label).settle(this.base, manifest)
    await new PreviousVersions(files, label).expire(keepDays)
    await this.#writeIfChanged(`${labelFolder(label)}/${SAVED_CONFIG}`, manifest.header.config)
    await files.finish?.(manifest, notify)
  }

  async close(): Promise<void> {
    const {files} = this
    const incoming = incomingFolder(this.context.label, this.#id)
    try {
      this.#staged?.staging.close?.()
      if (this.#isDisposable) await files.tidy(() => files.remove({path: incoming, type: 'folder'}))
    } finally {
      await files.tidy(() => this.#lock.release().then(() => files.removeEmptyFolders([LOCKS_FOLDER])))
    }
  }

  async #readNeighbour(label: string): Promise<void> {
    try {
      await this.#stepsOf(label).recover()
      const manifest = await readLatestManifest(this.files, label)
      if (manifest) this.#others.set(label, manifest)
    } catch (error) {
      warnOfDamagedNeighbour(error, label, this.context.notify)
    }
  }

  #stepsOf(label: string): CommitSteps {
    return new CommitSteps(this.files, label, this.#checkLock, this.context.notify)
  }

  async #writeIfChanged(place: string, text: string): Promise<void> {
    if ((await this.files.textAt(place)) !== text) await this.files.write(place, text)
  }
}
