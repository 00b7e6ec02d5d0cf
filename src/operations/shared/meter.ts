import type {Origin} from '../../manifest/entry.js'
import type {Work} from '../../system/file-batches.js'
import type {LabelRun, Phase, Progress} from './run.js'

const REPORT_MS = 80

/** Adds up one phase's progress for each origin, and reports it a few times a second. */
export class Meter {
  readonly #tallies = new Map<Origin, Progress>()
  #nextReport = 0
  #isSettled = false

  constructor(
    private readonly run: LabelRun,
    private readonly phase: Phase,
  ) {}

  advance(origin: Origin, files: number, bytes: number): void {
    if (!this.run.options.onProgress) return
    const tally = this.#tallyOf(origin)
    tally.files += files
    tally.bytes += bytes
    if ((files !== 1 || tally.files % 32 === 0 || bytes > 1 << 20) && Date.now() >= this.#nextReport) this.flush()
  }

  flush(): void {
    this.#nextReport = Date.now() + REPORT_MS
    for (const tally of this.#tallies.values()) {
      // Only the outcomes tell how many succeeded, so nothing is reported as finished before them.
      if (tally.files !== tally.totalFiles || this.#isSettled) this.run.options.onProgress?.({...tally})
    }
  }

  /** Runs `task` over jobs whose number and size are known, measuring it. It gives each job's outcome, in order. */
  async measure<Job extends {size: number}, Outcome extends string | object>(
    jobs: readonly Job[],
    originOf: (job: Job) => Origin,
    task: (work: Work<Job>) => Promise<Outcome[]>,
  ): Promise<Outcome[]> {
    const {signal, onProgress} = this.run.options
    if (!onProgress || jobs.length === 0) return task({signal})
    for (const job of jobs) {
      const tally = this.#tallyOf(originOf(job))
      tally.totalFiles = (tally.totalFiles ?? 0) + 1
      tally.totalBytes = (tally.totalBytes ?? 0) + job.size
    }
    this.flush()
    const partial = new Map<Job, number>()
    const outcomes = await task({
      signal,
      onProgress: (job, bytes, done) => {
        this.advance(originOf(job), done ? 1 : 0, bytes - (partial.get(job) ?? 0))
        if (done) partial.delete(job)
        else partial.set(job, bytes)
      },
    })
    for (const tally of this.#tallies.values()) Object.assign(tally, {files: tally.totalFiles, bytes: tally.totalBytes})
    for (const [index, job] of jobs.entries()) {
      const outcome = outcomes[index]
      if (typeof outcome !== 'object' || !('failed' in outcome)) continue
      const tally = this.#tallyOf(originOf(job))
      tally.files--
      tally.bytes -= job.size
      tally.failedFiles = (tally.failedFiles ?? 0) + 1
    }
    this.#isSettled = true
    this.flush()
    return outcomes
  }

  #tallyOf(origin: Origin): Progress {
    let tally = this.#tallies.get(origin)
    if (!tally) {
      tally = {label: this.run.label.name, origin, phase: this.phase, files: 0, bytes: 0}
      this.#tallies.set(origin, tally)
    }
    return tally
  }
}
