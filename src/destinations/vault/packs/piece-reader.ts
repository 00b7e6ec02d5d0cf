import {batchesOf, isWorthThreads, LARGE_FILE_BYTES, type Work} from '../../../system/file-batches.js'
import {sha256Of} from '../../../system/ids.js'
import {takingTurns} from '../../../system/in-turn.js'
import {only} from '../../../system/long-lists.js'
import {type ReadOutcome, readSmallSource, type SmallRead, streamSource} from '../../../system/read-source.js'
import {runTask} from '../../../system/threads.js'
import type {StoreJob} from '../../destination.js'
import type {Cutter} from './cutter.js'
import type {Packer} from './packer.js'
import {FilePieces, PieceMap} from './piece-map.js'
import type {Piece} from './place.js'
import {type ReadBatch, readTask} from './read-task.js'
import {SharedBuffers} from './shared-buffers.js'

const BATCH_FILES = 400

/** Reads files, and hands the packer each piece that the vault does not have. */
export class PieceReader {
  /** The pieces of the files that were read, by the file's hash, but for those that are one piece of `#packed`. */
  readonly #files = new FilePieces()
  /** The pieces that went to the packer, by their own hashes. */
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
    const buffers = new SharedBuffers(LARGE_FILE_BYTES)
    const indexesOf = new WeakMap<ReadBatch, number[]>()
    function* batches(): Generator<ReadBatch> {
      for (const small of batchesOf(smallJobs(jobs), BATCH_FILES)) {
        const indexes = small.map(({index}) => index)
        const paths = indexes.map((index) => jobs[index]?.source as string)
        const stamps = indexes.map((index) => jobs[index]?.stamp)
        const batch = {paths, stamps, shared: buffers.lend()}
        indexesOf.set(batch, indexes)
        yield batch
      }
    }
    const packBatch = async (outcomes: (ReadOutcome | 'large')[], batch: ReadBatch): Promise<void> => {
      const indexes = indexesOf.get(batch) as number[]
      let used = 0
      for (const [at, outcome] of outcomes.entries()) {
        const index = indexes[at] as number
        if (outcome === 'large') continue
        if ('sha256' in outcome && outcome.size > 0) {
          const job = jobs[index] as StoreJob
          const piece = this.#place(job, outcome.sha256, batch.shared.subarray(used, used + outcome.size))
          if (!this.#packed.get(outcome.sha256)) this.#recordFile(job, outcome.sha256, [piece])
          used += outcome.size
        }
        done(index, outcome)
        if (this.packer.isFull) await this.packer.room()
      }
      buffers.takeBack(batch.shared)
      return this.packer.room()
    }
    // One batch at a time, so that neighbouring files share their blocks.
    const inTurn = takingTurns()
    await runTask(readTask, batches(), {
      parallel: isWorthThreads(only(jobs, isSmall)),
      signal,
      onOutput: (outcomes, batch) => inTurn(() => packBatch(outcomes, batch)),
    })
  }

  async #takeLarge(job: StoreJob, work: Work<StoreJob>): Promise<ReadOutcome> {
    const {source} = job
    let pieces: Piece[] = []
    const restart = (): void => {
      pieces = []
      this.cutter.end()
    }
    const addPiece = (piece: Uint8Array): Promise<void> => {
      if (piece.length > 0) pieces.push(this.#place(job, sha256Of(piece), piece))
      return this.packer.room()
    }
    const write = async (bytes: Uint8Array): Promise<void> => {
      for (const piece of this.cutter.add(bytes)) await addPiece(piece)
    }
    const signal = work.signal ?? new AbortController().signal
    const report = (bytes: number): void => work.onProgress?.(job, bytes, false)
    const outcome =
      typeof source === 'string'
        ? await streamSource(source, {restart, write}, {signal, report})
        : await write(source).then(() => (readSmallSource(source) as SmallRead).read)
    const rest = this.cutter.end()
    if ('failed' in outcome) return outcome
    await addPiece(rest)
    this.#recordFile(job, outcome.sha256, pieces)
    return outcome
  }

  /** A repair's pieces are new, and take the place of any that were only offered. */
  #recordFile(job: StoreJob, sha256: string, pieces: Piece[]): void {
    if (job.repair || !this.#files.get(sha256)) this.#files.set(sha256, pieces)
  }

  /** Where the piece lies already, or else where the packer puts it. */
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
