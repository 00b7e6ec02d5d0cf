import fs from 'node:fs'
import type {Manifest} from '../../manifest/entry.js'
import {manifestText} from '../../manifest/format.js'
import type {Work} from '../../system/file-batches.js'
import {randomId} from '../../system/ids.js'
import {childPath} from '../../system/paths.js'
import type {ReadOutcome} from '../../system/read-source.js'
import {type Commit, type DestinationContext, overtakenError, type StoreJob, type Writer} from '../destination.js'
import {
  GIT_IGNORE,
  incomingFolder,
  LINKS_SCRIPT,
  labelFolder,
  NEXT_MANIFEST,
  OWN_FOLDER,
  SAVED_CONFIG,
} from '../mirror/layout.js'
import {Places, refuseRivalSources, warnOfDamagedNeighbour} from '../mirror/places.js'
import {makeStagedFolder} from '../mirror/store-task.js'
import type {Remote} from '../rclone/remote.js'
import {type NameLimits, NOT_ON_WINDOWS, NOT_SYNCED, NOT_UTF8} from '../stand-ins.js'
import {RemoteLock} from './lock.js'
import {labelsStarted, readLatestManifest, textAt} from './manifests.js'
import {expire} from './previous.js'
import {Settling} from './settle.js'
import {unlistedAt} from './tree.js'
import {Uploader} from './upload.js'

/** rclone spells other characters with these, and so gives names that hold them another spelling. */
const SPECIAL_TO_RCLONE = /[\u201b\u2400-\u2421\uff0e\uff0f]/gu
/** rclone would read such a file as a link. */
const RCLONE_LINK = /\.(?=rclonelink$)/giu
/** What a remote can hold cannot be asked, so names are kept to what all of them can. */
const LIMITS: NameLimits = {
  folds: true,
  forbidden: [NOT_UTF8, NOT_ON_WINDOWS, SPECIAL_TO_RCLONE, RCLONE_LINK, NOT_SYNCED],
}
/** How long tidying up may take after Ctrl-C or a failure. What it leaves, the next run clears. */
const TIDYING_MS = 15_000

/** Stages all new content out of sight, so that until the commit the mirror is exactly the last backup. */
export class RemoteWriter implements Writer {
  /** It becomes the manifest's id: renaming the staging folder to match another would copy all of it on some remotes. */
  readonly #id = randomId()
  readonly #others = new Map<string, Manifest>()
  readonly #lock: RemoteLock
  readonly #uploader: Uploader
  #places: Places | undefined
  #isDisposable = false

  constructor(
    private readonly remote: Remote,
    private readonly context: DestinationContext,
    private readonly base: Manifest | undefined,
  ) {
    this.#lock = new RemoteLock(remote)
    this.#uploader = new Uploader(remote, incomingFolder(context.label, this.#id), remote.spec.limit)
  }

  async start(): Promise<void> {
    const {remote} = this
    await this.#lock.acquire()
    let latest: Manifest | undefined
    for (const label of await labelsStarted(remote)) {
      try {
        await new Settling(remote, this.#lock, label, this.context.notify).recover()
        const manifest = await readLatestManifest(remote, label)
        if (label === this.context.label) latest = manifest
        else if (manifest) this.#others.set(label, manifest)
      } catch (error) {
        if (label === this.context.label) throw error
        warnOfDamagedNeighbour(error, label, this.context.notify)
      }
    }
    if (latest?.header.id !== this.base?.header.id) throw overtakenError(remote.name)
  }

  async store(jobs: readonly StoreJob[], work: Work<StoreJob>, leaving?: ReadonlySet<string>): Promise<ReadOutcome[]> {
    const places = new Places(LIMITS, this.base, leaving, this.#others.values())
    this.#places = places
    this.#isDisposable = true
    const outcomes = await this.#uploader.store(jobs, (job) => places.of(job), work)
    places.noteStored(jobs, outcomes)
    return outcomes
  }

  async commit({manifest, linksScript}: Commit): Promise<void> {
    const {remote} = this
    const {label, keepDays, notify} = this.context
    refuseRivalSources(remote.name, manifest, this.#others)
    manifest.header.id = this.#id
    const oldScript = await textAt(remote, LINKS_SCRIPT)
    await this.#uploader.send((folder) => {
      for (const place of (this.#places as Places).record(manifest.entries)) makeStagedFolder(folder, place)
      const script = linksScript([manifest, ...this.#others.values()])
      if (script !== oldScript) fs.writeFileSync(childPath(folder, LINKS_SCRIPT), script, {mode: 0o600})
    })

    await this.#lock.assertHeld()
    // From here the commit may have happened although its reply is lost, so only a later run can judge what is staged.
    this.#isDisposable = false
    await remote.writeWhole(`${labelFolder(label)}/${NEXT_MANIFEST}`, manifestText(manifest), () =>
      this.#lock.assertFresh(),
    )

    await new Settling(remote, this.#lock, label, notify).settle(this.base, manifest)
    await expire(remote, label, keepDays)
    await this.#writeIfChanged(`${OWN_FOLDER}/.gitignore`, GIT_IGNORE)
    await this.#writeIfChanged(`${labelFolder(label)}/${SAVED_CONFIG}`, manifest.header.config)
  }

  async close(): Promise<void> {
    const {remote} = this
    this.#uploader.close()
    const tidy = async (step: () => Promise<void>): Promise<void> => {
      remote.obey(AbortSignal.timeout(TIDYING_MS))
      await step().catch(() => {})
    }
    if (this.#isDisposable) await tidy(() => remote.removeFolder(incomingFolder(this.context.label, this.#id)))
    await tidy(() => this.#lock.release())
    remote.obey(this.context.signal)
  }

  async #writeIfChanged(place: string, text: string): Promise<void> {
    if ((await textAt(this.remote, place)) === text) return
    const link = await unlistedAt(this.remote, place)
    if (link) fs.unlinkSync(link)
    await (place.endsWith(SAVED_CONFIG) ? this.remote.writeWhole(place, text) : this.remote.write(place, text))
  }
}
