import type {Manifest} from '../../manifest/entry.js'
import {entriesBeside, type Folds, outlineOf} from '../../manifest/folds.js'
import {errorCode} from '../../system/errors.js'
import type {Work} from '../../system/file-batches.js'
import {randomId} from '../../system/ids.js'
import {machineId} from '../../system/machine-id.js'
import {parentOf} from '../../system/paths.js'
import type {ReadOutcome} from '../../system/read-source.js'
import {stateKey} from '../../system/state.js'
import {
  type Backup,
  type Commit,
  type DestinationContext,
  overtakenError,
  type StoreJob,
  type Writer,
} from '../destination.js'

import {CommitSteps} from './commit-steps.js'
import {type Item, isOutOfRoom, type LockCheck, type MirrorFiles, type Staging} from './files.js'
import {
  DISPLACED_FOLDER,
  GIT_IGNORE,
  GIT_IGNORE_PLACE,
  incomingFolder,
  LINKS_SCRIPT,
  labelFolder,
  MANIFEST,
  NEXT_MANIFEST,
  SAVED_CONFIG,
  SPARE_MANIFEST,
  SPARE_MARK,
} from './layout.js'
import {MirrorLock} from './lock.js'
import {
  type FoundManifest,
  isLatest,
  labelsStarted,
  readLatestManifest,
  textWithDigest,
  unlessDamage,
} from './manifests.js'
import {otherHistoriesOf} from './other-histories.js'
import {Places, refuseRivalSources, warnOfNeighbour} from './places.js'
import {PreviousVersions} from './previous.js'
import {remainsIn} from './unsynced.js'

/** Stages all new content out of sight, so that until the commit the mirror is exactly the last backup. */
export class MirrorWriter implements Writer {
  /** Begins the ids of this machine's runs. Another machine's interrupted run may be only asleep, and is never resumed. */
  readonly #mark = stateKey(machineId()).slice(0, 8)
  /** It names the incoming folder and becomes the manifest's id: on some remotes, renaming a folder copies all of it. */
  #id = this.#mark + randomId()
  #isResumed = false
  readonly #others = new Map<string, Manifest>()
  readonly #lock: MirrorLock
  readonly #checkLock: LockCheck = () => this.#lock.lease.assertFresh()
  #staged: {staging: Staging; places: Places} | undefined
  /** Nothing that is staged has been committed. */
  #isDisposable = false
  #wasCutShort = false

  constructor(
    private readonly files: MirrorFiles,
    private readonly context: DestinationContext,
    private readonly base: (FoundManifest & Pick<Backup, 'unlisted'>) | undefined,
    private readonly previous: PreviousVersions,
    private readonly folds?: Folds,
  ) {
    this.#lock = new MirrorLock(files)
  }

  /** Copies that no manifest has listed are never retired: one that is in the way is displaced, and so kept for good. */
  get #listed(): Manifest | undefined {
    return this.base?.unlisted ? undefined : this.base?.manifest
  }

  async start(): Promise<this> {
    const {files} = this
    const {label} = this.context
    try {
      await this.#lock.acquire(this.previous)
      // Before anything that needs room.
      await this.previous.expire()
      const staged = await this.#stepsOf(label, this.previous).recover(this.#mark, this.base?.flaw !== undefined)
      for (const other of await labelsStarted(files)) if (other !== label) await this.#readNeighbour(other)
      if (!(await isLatest(files, label, this.#listed?.header.id))) throw overtakenError(files.name)
      if (staged) await this.#resume(staged)
      return this
    } catch (error) {
      await this.close()
      throw error
    }
  }

  async #resume(staged: Item): Promise<void> {
    const {label} = this.context
    const id = staged.path.slice(incomingFolder(label, '').length)
    if (this.files.renamesFolders) await this.files.move(staged, incomingFolder(label, this.#id))
    else if (/^[0-9a-f]{24}$/.test(id)) this.#id = id
    else return this.files.remove(staged)
    this.#isResumed = true
  }

  async store(jobs: readonly StoreJob[], work: Work<StoreJob>, leaving?: ReadonlySet<string>): Promise<ReadOutcome[]> {
    this.#isDisposable = true
    const staging = this.files.stageIn(incomingFolder(this.context.label, this.#id), this.#isResumed)
    // Only a name in the same folder can be in a new one's way.
    const olds = this.base ? entriesBeside(this.base.manifest, this.folds) : []
    const places = new Places(staging.nameLimits(), olds, leaving, this.#others.values())
    this.#staged = {staging, places}
    const outcomes = await staging
      .store(jobs, (job) => places.of(job), work)
      .catch((error: unknown) => {
        this.#wasCutShort = !isOutOfRoom(error)
        throw error
      })
    places.noteStored(jobs, outcomes)
    return outcomes
  }

  async commit({manifest, linksScript}: Commit): Promise<void> {
    const {files} = this
    const {label, notify} = this.context
    const {staging, places} = this.#staged as {staging: Staging; places: Places}
    manifest.header.id = this.#id
    const emptyFolders = places.record(outlineOf(manifest))
    refuseRivalSources(files.name, manifest, this.#others)
    const script = linksScript([manifest, ...this.#others.values()])
    await staging.complete(emptyFolders, script === (await files.textAt(LINKS_SCRIPT)) ? undefined : script)
    await this.#lock.lease.assertHeld()
    // First, so that no kill and no other release can leave it beside a newer manifest.
    await files.remove({path: `${labelFolder(label)}/${SPARE_MANIFEST}`, type: 'file'})
    await this.#writeIfChanged(GIT_IGNORE_PLACE, GIT_IGNORE)

    // If the commit may have happened although it threw, only a later run can judge what is staged.
    this.#isDisposable = !files.mayLoseReplies
    await files.write(`${labelFolder(label)}/${NEXT_MANIFEST}`, textWithDigest(manifest), this.#checkLock)
    this.#isDisposable = false

    await this.#stepsOf(label, this.previous, [...this.#others.values()]).settle(this.#listed, manifest)
    await this.previous.expire()
    await this.previous.save()
    await this.#writeSpare()
    await this.#writeIfChanged(`${labelFolder(label)}/${SAVED_CONFIG}`, `${manifest.header.config}${SPARE_MARK}\n`)
    await this.#shelveSettledHistories(manifest)
    await files.finish?.(manifest, notify)
  }

  async close(): Promise<void> {
    const {files} = this
    const incoming = incomingFolder(this.context.label, this.#id)
    try {
      this.#staged?.staging.close?.()
      if (this.#isDisposable && (this.#wasCutShort || this.context.signal?.aborted)) {
        const message = 'what has been copied so far is kept here, and the next backup goes on from it'
        return this.context.notify({level: 'note', path: files.nameAt(incoming), message})
      }
      if (this.#isDisposable) await files.tidy(() => files.remove({path: incoming, type: 'folder'}))
      // Left empty, it would pass for the folder of a backup that has yet to sync.
      if (this.#isDisposable && !this.#listed) await files.tidy(() => files.removeEmptyFolders([parentOf(incoming)]))
    } finally {
      await this.#lock.release()
    }
  }

  async #writeSpare(): Promise<void> {
    const {files} = this
    const folder = labelFolder(this.context.label)
    const spare = `${folder}/${SPARE_MANIFEST}`
    try {
      await files.copy(`${folder}/${MANIFEST}`, spare)
    } catch (error) {
      if (!isOutOfRoom(error)) throw error
      await files.remove({path: spare, type: 'file'})
      const message = 'the backup is whole, but there was no room for this spare copy of its manifest'
      this.context.notify({level: 'warning', path: files.nameAt(spare), message})
    }
  }

  /** Or else each later change to one of its files would strand that file again. */
  async #shelveSettledHistories(manifest: Manifest): Promise<void> {
    const {files} = this
    const {label, notify} = this.context
    for (const {places, stranded} of await otherHistoriesOf(files, label, {manifest})) {
      for (const path of stranded.length === 0 ? places : []) {
        const aside = `${DISPLACED_FOLDER}/${this.#id}/${path}`
        await files.move({path, type: 'file'}, aside)
        const message = `the backup has all that this other manifest lists, so it was moved to ${files.nameAt(aside)}`
        notify({level: 'note', path: files.nameAt(path), message})
      }
    }
  }

  async #readNeighbour(label: string): Promise<void> {
    const {files} = this
    const {notify} = this.context
    try {
      // Its keep-days are not known here, and nothing of its own expires.
      await this.#stepsOf(label, new PreviousVersions(files, label, Number.POSITIVE_INFINITY)).recover(
        this.context.labels?.includes(label) ? this.#mark : undefined,
      )
      const manifest = await readLatestManifest(files, label)
      if (manifest) this.#others.set(label, manifest)
      else if ((await remainsIn(files, label)).length > 0) warnOfNeighbour(label, 'missing', notify)
    } catch (error) {
      if (errorCode(error) !== 'DAMAGED_MANIFEST') throw error
      warnOfNeighbour(label, 'damaged', notify)
    }
  }

  #stepsOf(label: string, previous: PreviousVersions, neighbours?: Manifest[]): CommitSteps {
    const {files} = this
    const readNeighbours = async (): Promise<Manifest[]> => {
      const labels = (await labelsStarted(files)).filter((other) => other !== label)
      const manifests = await Promise.all(labels.map((other) => readLatestManifest(files, other).catch(unlessDamage)))
      return manifests.filter((manifest) => manifest !== undefined)
    }
    const neighboursOf = async (): Promise<Manifest[]> => neighbours ?? readNeighbours()
    return new CommitSteps(files, label, previous, neighboursOf, this.#checkLock, this.context.notify)
  }

  async #writeIfChanged(place: string, text: string): Promise<void> {
    if ((await this.files.textAt(place)) !== text) await this.files.write(place, text)
  }
}
