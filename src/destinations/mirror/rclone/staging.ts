// rclone does not say what it read, and the manifest needs the hash of exactly what is stored. So files pass through
// a private folder, a batch at a time, and rclone copies from there.
import fs from 'node:fs'
import {removeTree, statIfPresent} from '../../../system/disk.js'
import {batchesOf, runFileBatches, type Work} from '../../../system/file-batches.js'
import {hashFiles} from '../../../system/hash-files.js'
import {osPath} from '../../../system/names.js'
import {childPath} from '../../../system/paths.js'
import type {ReadOutcome} from '../../../system/read-source.js'
import {Scratch} from '../../../system/scratch.js'
import {stampOf} from '../../../system/stamp.js'
import type {StoreJob} from '../../destination.js'
import type {Remote} from '../../rclone/remote.js'
import {APPLE_DOUBLE, type NameLimits, NOT_ON_WINDOWS, NOT_SYNCED, NOT_UTF8} from '../../stand-ins.js'
import {makeStagedFolder, storeTask} from '../disk/store-task.js'
import type {Staging} from '../files.js'
import {LINKS_SCRIPT} from '../layout.js'

const BATCH_FILES = 2000
const BATCH_BYTES = 64 << 20
/** Under a limit, batches are smaller, so that the progress shown keeps moving. */
const LIMITED_BATCH_SECONDS = 20
/** rclone spells other characters with these, and so gives names that hold them another spelling. */
const SPECIAL_TO_RCLONE = /[\u201b\u2400-\u2421\uff0e\uff0f]/gu
/** rclone would read such a file as a link. */
const RCLONE_LINK = /\.(?=rclonelink$)/giu

/** Uploads a backup's new content to its incoming folder. */
export class RemoteStaging implements Staging {
  readonly #scratch = new Scratch()

  constructor(
    private readonly remote: Remote,
    private readonly incoming: string,
    /** For a folder that an interrupted run left. */
    private readonly keepWhatArrived?: (
      jobs: ReadonlyMap<string, StoreJob>,
      signal?: AbortSignal,
    ) => Promise<Map<StoreJob, ReadOutcome>>,
  ) {}

  /** What a remote can hold cannot be asked, so names are kept to what all of them can. */
  nameLimits(): NameLimits {
    return {
      folds: true,
      forbidden: [NOT_UTF8, NOT_ON_WINDOWS, SPECIAL_TO_RCLONE, RCLONE_LINK, NOT_SYNCED, APPLE_DOUBLE],
    }
  }

  async store(
    jobs: readonly StoreJob[],
    placeOf: (job: StoreJob) => string,
    work: Work<StoreJob>,
  ): Promise<ReadOutcome[]> {
    const arrived = await this.keepWhatArrived?.(new Map(jobs.map((job) => [placeOf(job), job])), work.signal)
    for (const job of arrived?.keys() ?? []) work.onProgress?.(job, job.size, true)
    const toSend = jobs.filter((job) => !arrived?.has(job))
    const sent = (await this.#upload(toSend, placeOf, work)).reverse()
    return jobs.map((job) => arrived?.get(job) ?? (sent.pop() as ReadOutcome))
  }

  async #upload(
    jobs: readonly StoreJob[],
    placeOf: (job: StoreJob) => string,
    work: Work<StoreJob>,
  ): Promise<ReadOutcome[]> {
    const outcomes: ReadOutcome[] = []
    const batchBytes = Math.min(BATCH_BYTES, this.remote.spec.limit * LIMITED_BATCH_SECONDS || BATCH_BYTES)
    for (const batch of batchesOf(jobs, BATCH_FILES, batchBytes)) {
      const first = batch[0] as StoreJob
      const direct = first.size > BATCH_BYTES ? await this.#sendInPlace(first, placeOf(first), work.signal) : undefined
      const copy = (staging: string): Promise<ReadOutcome[]> => {
        const inputOf = (some: StoreJob[]) => ({
          staging,
          sources: some.map((job) => job.source),
          places: some.map(placeOf),
        })
        return runFileBatches(storeTask, batch, inputOf, {signal: work.signal})
      }
      outcomes.push(...(direct ? [direct] : await this.#send(copy)))
      for (const job of batch) work.onProgress?.(job, job.size, true)
    }
    return outcomes
  }

  complete(emptyFolders: readonly string[], linksScript: string | undefined): Promise<void> {
    return this.#send((folder) => {
      for (const place of emptyFolders) makeStagedFolder(folder, place)
      if (linksScript !== undefined) fs.writeFileSync(childPath(folder, LINKS_SCRIPT), linksScript, {mode: 0o600})
    })
  }

  /** Uploads whatever `fill` puts in an empty folder. */
  async #send<T>(fill: (folder: string) => T | Promise<T>): Promise<T> {
    const folder = this.#scratch.newPath()
    fs.mkdirSync(folder, 0o700)
    try {
      const result = await fill(folder)
      if (fs.readdirSync(folder).length > 0) await this.remote.uploadFolder(folder, this.incoming)
      return result
    } finally {
      removeTree(folder)
    }
  }

  close(): void {
    this.#scratch.remove()
  }

  /** A large file may not fit on this disk twice. Gives undefined if it changed meanwhile, and must be copied after all. */
  async #sendInPlace(job: StoreJob, place: string, signal: AbortSignal | undefined): Promise<ReadOutcome | undefined> {
    const {source} = job
    if (typeof source !== 'string') return undefined
    const [read] = (await hashFiles([job], {signal})) as [ReadOutcome]
    const isUnchanged = (): boolean => {
      const stats = statIfPresent(source)
      return stats !== undefined && 'stamp' in read && stampOf(stats) === read.stamp
    }
    if (!isUnchanged()) return undefined
    // Through a link, as rclone would read some characters of the real name as others.
    const link = this.#scratch.newPath()
    const target = childPath(this.incoming, place)
    fs.symlinkSync(osPath(source), link)
    await this.remote.uploadFile(link, target).catch((error: unknown) => {
      if (isUnchanged()) throw error
    })
    if (isUnchanged()) return read
    await this.remote.remove(target)
    return undefined
  }
}
