import {runFileBatches, type Work} from './file-batches.js'
import {type ChunkSink, type ContentSource, type ReadOutcome, readSmallSource, streamSource} from './read-source.js'
import type {Task, TaskContext} from './threads.js'

const DISCARD: ChunkSink = {restart() {}, write() {}}

export const hashTask: Task<ContentSource[], ReadOutcome[]> = {
  name: 'hash',
  async run(sources: ContentSource[], context: TaskContext) {
    const outcomes: ReadOutcome[] = []
    for (const source of sources) {
      const small = readSmallSource(source)
      if (small === 'large') outcomes.push(await streamSource(source as string, DISCARD, context))
      else outcomes.push('read' in small ? small.read : small)
    }
    return outcomes
  },
}

export function hashFiles<Job extends {source: ContentSource; size: number}>(
  jobs: readonly Job[],
  work: Work<Job> = {},
): Promise<ReadOutcome[]> {
  return runFileBatches(hashTask, jobs, (batch) => batch.map((job) => job.source), work)
}

/** As `hashFiles`, for half a million files: it holds only what `summaryOf` makes of each read. */
export function hashAndSummarise<Job extends {source: ContentSource; size: number}, Summary>(
  jobs: readonly Job[],
  work: Work<Job>,
  summaryOf: (read: ReadOutcome, job: Job) => Summary,
): Promise<Summary[]> {
  return runFileBatches(hashTask, jobs, (batch) => batch.map((job) => job.source), work, summaryOf)
}
