// rclone does not say what it read, and the manifest needs the hash of exactly what is stored. So files pass through
// a private folder, a batch at a time, and rclone copies from there.
import fs from 'node:fs'
import {removeTree, statIfPresent} from '../../system/disk.js'
import {batchesOf, runFileBatches, type Work} from '../../system/file-batches.js'
import {hashFiles} from '../../system/hash-files.js'
import {osPath} from '../../system/names.js'
import {childPath} from '../../system/paths.js'
import type {ReadOutcome} from '../../system/read-source.js'
import {Scratch} from '../../system/scratch.js'
import {stampOf} from '../../system/stamp.js'
import type {StoreJob} from '../destination.js'
import {storeTask} from '../mirror/store-task.js'
import type {Remote} from '../rclone/remote.js'

const BATCH_FILES = 2000
const BATCH_BYTES = 64 << 20
/** Under a limit, batches are smaller, so that the progress shown keeps moving. */
const LIMITED_BATCH_SECONDS = 20

export class Uploader {
  readonly #scratch = new Scratch()

  constructor(
    private readonly remote: Remote,
    private readonly incoming: string,
    private readonly limit: number,
  ) {}

  async store(
    jobs: readonly StoreJob[],
    placeOf: (job: StoreJob) => string,
    work: Work<StoreJob>,
  ): Promise<ReadOutcome[]> {
    const outcomes: ReadOutcome[] = []
    for (const batch of batchesOf(
      jobs,
      BATCH_FILES,
      Math.min(BATCH_BYTES, this.limit * LIMITED_BATCH_SECONDS || BATCH_BYTES),
    )) {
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
      outcomes.push(...(direct ? [direct] : await this.send(copy)))
      for (const job of batch) work.onProgress?.(job, job.size, true)
    }
    return outcomes
  }

  /** Uploads whatever `fill` puts in an empty folder. */
  async send<T>(fill: (folder: string) => T | Promise<T>): Promise<T> {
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
