import {runTask, type Task} from './threads.js'

/** Files above this are streamed, so that they neither fill memory nor block Ctrl-C. */
export const LARGE_FILE_BYTES = 4 << 20
const BATCH_FILES = 200
const PARALLEL_FILES = 2000
const PARALLEL_BYTES = 64 << 20

export interface Work<Job> {
  signal?: AbortSignal
  /** `bytes` is how much of this job is done so far. Each job ends with one call in which `done` is true. */
  onProgress?(job: Job, bytes: number, done: boolean): void
}

export function isWorthThreads(jobs: readonly {size: number}[]): boolean {
  return areWorthThreads(
    jobs.length,
    jobs.reduce((sum, job) => sum + job.size, 0),
  )
}

export const areWorthThreads = (files: number, bytes: number): boolean =>
  files >= PARALLEL_FILES || (files > 1 && bytes >= PARALLEL_BYTES)

/** Runs of jobs within both bounds. A job that is over `mostBytes` by itself is alone in its batch. */
export function* batchesOf<Job extends {size: number}>(
  jobs: Iterable<Job>,
  mostFiles = BATCH_FILES,
  mostBytes = LARGE_FILE_BYTES,
): Generator<Job[]> {
  let batch: Job[] = []
  let bytes = 0
  for (const job of jobs) {
    if (batch.length === mostFiles || (batch.length > 0 && bytes + job.size > mostBytes)) {
      yield batch
      batch = []
      bytes = 0
    }
    batch.push(job)
    bytes += job.size
  }
  if (batch.length > 0) yield batch
}

/**
 * Runs a task over many files in batches, and gives each job's result at that job's index. `inputOf` makes the
 * message for a batch, which should hold no more than the task needs. Jobs themselves are never sent: their
 * members may be getters, which do not cross to a thread.
 */
export async function runFileBatches<Job extends {size: number}, Input extends object, Output, Result = Output>(
  task: Task<Input, Output[]>,
  jobs: readonly Job[],
  inputOf: (batch: Job[], start: number) => Input,
  work: Work<Job>,
  resultOf?: (output: Output, job: Job, index: number) => Result,
): Promise<Result[]> {
  const results = new Array<Result>(jobs.length)
  const starts = new WeakMap<Input, number>()
  function* batches(): Generator<Input> {
    let start = 0
    for (const batch of batchesOf(jobs)) {
      const input = inputOf(batch, start)
      starts.set(input, start)
      start += batch.length
      yield input
    }
  }
  await runTask(task, batches(), {
    parallel: isWorthThreads(jobs),
    signal: work.signal,
    onReport: (bytes, input) => work.onProgress?.(jobs[starts.get(input) ?? 0] as Job, bytes, false),
    onOutput(outputs, input) {
      let index = starts.get(input) ?? 0
      for (const output of outputs) {
        const job = jobs[index] as Job
        results[index] = resultOf ? resultOf(output, job, index) : (output as unknown as Result)
        index++
        work.onProgress?.(job, job.size, true)
      }
    },
  })
  return results
}
