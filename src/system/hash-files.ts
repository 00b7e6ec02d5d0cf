import {batchesOf, runFileBatches, type Work} from './file-batches.js'
import {type ChunkSink, type ContentSource, type ReadOutcome, readSmallSource, streamSource} from './read-source.js'
import {holdsAnyOf, isText} from './text-files.js'
import {runTask, type Task, type TaskContext} from './threads.js'

const DISCARD: ChunkSink = {restart() {}, write() {}}

interface HashBatch {
  sources: ContentSource[]
  /** Texts to look for in each small text file, which spares a second read. */
  watchFor?: readonly string[]
}

export type HashOutcome = ReadOutcome & {seen?: true}

export const hashTask: Task<HashBatch, HashOutcome[]> = {
  name: 'hash',
  async run({sources, watchFor = []}: HashBatch, context: TaskContext) {
    const outcomes: HashOutcome[] = []
    for (const source of sources) {
      const small = readSmallSource(source)
      if (small === 'large') outcomes.push(await streamSource(source as string, DISCARD, context))
      else if ('failed' in small) outcomes.push(small)
      else outcomes.push(isSeenIn(small.bytes, watchFor) ? {...small.read, seen: true} : small.read)
    }
    return outcomes
  },
}

function isSeenIn(bytes: Uint8Array, texts: readonly string[]): boolean {
  if (texts.length === 0) return false
  const content = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
  return isText(content) && holdsAnyOf(content, texts)
}

const batchOf = (jobs: readonly {source: ContentSource}[]): HashBatch => ({sources: jobs.map(({source}) => source)})

export function hashFiles<Job extends {source: ContentSource; size: number}>(
  jobs: readonly Job[],
  work: Work<Job> = {},
): Promise<ReadOutcome[]> {
  return runFileBatches(hashTask, jobs, batchOf, work)
}

/** As `hashFiles`, for half a million jobs that are made as they are needed. It keeps nothing of one that is done. */
export function hashEach<Job extends {source: ContentSource; size: number}>(
  jobs: Iterable<Job>,
  options: {parallel: boolean; signal?: AbortSignal},
  onRead: (read: ReadOutcome, job: Job) => void,
): Promise<void> {
  const inHand = new Map<HashBatch, Job[]>()
  function* inputs(): Generator<HashBatch> {
    for (const batch of batchesOf(jobs)) {
      const input = batchOf(batch)
      inHand.set(input, batch)
      yield input
    }
  }
  return runTask(hashTask, inputs(), {
    ...options,
    onOutput(reads, input) {
      for (const [index, job] of (inHand.get(input) as Job[]).entries()) onRead(reads[index] as ReadOutcome, job)
      inHand.delete(input)
    },
  })
}
