import {batchesOf, isWorthThreads, LARGE_FILE_BYTES, type Work} from '../../../system/file-batches.js'
import {sha256Of} from '../../../system/ids.js'
import {type ReadOutcome, readSmallSource, type SmallRead, streamSource} from '../../../system/read-source.js'
import {runTask} from '../../../system/threads.js'
import type {StoreJob} from '../../destination.js'
import type {Cutter} from './cutter.js'
import type {Packer} from './packer.js'
import {FilePieces, PieceMap} from './piece-map.js'
import type {Piece} from './place.js'
import {type ReadBatch, readTask} from './read-task.js'

const BATCH_FILES = 400

/** Reads files, and hands the packer each piece that the vault does not have. */
export class PieceReader {
  /** The pieces of each file that was read, by the file's hash. Most files are one piece, and are only in `#packed`. */
  readonly #files = new FilePieces()
  readonly #packed = new PieceMap()

  constructor(
    private readonly packer: Packer,
    private readonly cutter: Cutter,
    private readonly offers: PieceMap,
  ) {}

  /** Where the content of a file that was read now lies. */
  piecesOf(sha256: string): readonly Piece[] | undefined {
    const packed = this.#packed.get(sha256)
    return packed ? [packed] : this.#files.get(sha256)
  }

  async take(jobs: readonly StoreJob[], work: Work<StoreJob>): Promise<ReadOutcome[]> {
    const outcomes = new Array<ReadOutcome>(jobs.length)
    const done = (index: number, outcome: ReadOutcome): void => {
      const job = jobs[index] as StoreJob
      outcomes[index] = job.compact?.(outcome) ?? outcome
      work.onProgress?.(job, job.size, true)
    }
    try {
      await this.#takeSmall(jobs, work.signal, done)
      // One at a time, so that a file's pieces lie together.
      for (const [index, job] of jobs.entries()) if (!outcomes[index]) done(index, await this.#takeLarge(job, work))
      await this.packer.finish()
      return outcomes
    } finally {
      await this.packer.settle()
    }
  }

  async #takeSmall(
    jobs: readonly StoreJob[],
    signal: AbortSignal | undefined,
    done: (index: number, outcome: ReadOutcome) => void,
  ): Promise<void> {
    const spare: SharedArrayBuffer[] = []
    const indexesOf = new WeakMap<ReadBatch, number[]>()
    function* batches(): Generator<ReadBatch> {
      for (const small of batchesOf(smallJobs(jobs), BATCH_FILES)) {
        const indexes = small.map(({index}) => index)
        const paths = indexes.map((index) => jobs[index]?.source as string)
        const stamps = indexes.map((index) => jobs[index]?.stamp)
        const batch = {paths, stamps, shared: spare.pop() ?? new SharedArrayBuffer(LARGE_FILE_BYTES)}
        indexesOf.set(batch, indexes)
        yield batch
      }
    }
    await runTask(readTask, batches(), {
      parallel: isWorthThreads(jobs.filter(isSmall)),
      signal,
      onOutput: (outcomes, batch) => {
        const indexes = indexesOf.get(batch) as number[]
        let used = 0
        for (const [at, outcome] of outcomes.entries()) {
          const index = indexes[at] as number
          if (outcome === 'large') continue
          if ('sha256' in outcome && outcome.size > 0) {
            const job = jobs[index] as StoreJob
            const piece = this.#place(job, outcome.sha256, new Uint8Array(batch.shared, used, outcome.size))
            if (!this.#packed.get(outcome.sha256)) this.#keep(job, outcome.sha256, [piece])
            used += outcome.size
          }
          done(index, outcome)
        }
        spare.push(batch.shared)
        return this.packer.room()
      },
    })
  }

  async #takeLarge(job: StoreJob, work: Work<StoreJob>): Promise<ReadOutcome> {
    const {source} = job
    let pieces: Piece[] = []
    const restart = (): void => {
      pieces = []
      this.cutter.end()
    }
    const take = (piece: Uint8Array): Promise<void> => {
      if (piece.length > 0) pieces.push(this.#place(job, sha256Of(piece), piece))
      return this.packer.room()
    }
    const write = async (bytes: Uint8Array): Promise<void> => {
      for (const piece of this.cutter.add(bytes)) await take(piece)
    }
    const signal = work.signal ?? new AbortController().signal
    const report = (bytes: number): void => work.onProgress?.(job, bytes, false)
    const outcome =
      typeof source === 'string'
        ? await streamSource(source, {restart, write}, {signal, report})
        : await write(source).then(() => (readSmallSource(source) as SmallRead).read)
    const rest = this.cutter.end()
    if ('failed' in outcome) return outcome
    await take(rest)
    this.#keep(job, outcome.sha256, pieces)
    return outcome
  }

  #keep(job: StoreJob, sha256: string, pieces: Piece[]): void {
    if (job.repair || !this.#files.get(sha256)) this.#files.set(sha256, pieces)
  }

  #place(job: StoreJob, sha256: string, bytes: Uint8Array): Piece {
    const known = this.#packed.get(sha256) ?? (job.repair ? undefined : this.offers.get(sha256))
    if (known) return known
    const piece = this.packer.add(sha256, bytes)
    this.#packed.set(sha256, piece)
    return piece
  }
}

const isSmall = (job: StoreJob): boolean => typeof job.source === 'string' && job.size <= LARGE_FILE_BYTES

function* smallJobs(jobs: readonly StoreJob[]): Generator<{index: number; size: number}> {
  for (const [index, job] of jobs.entries()) if (isSmall(job)) yield {index, size: job.size}
}
