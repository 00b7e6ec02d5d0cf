import {mtimeOf, permissionsOf, statIfAble} from '../../system/disk.js'
import {batchesOf, isWorthThreads, LARGE_FILE_BYTES, type Work} from '../../system/file-batches.js'
import {type ContentSource, type ReadOutcome, streamSource} from '../../system/read-source.js'
import {runTask} from '../../system/threads.js'
import type {StoreJob} from '../destination.js'
import type {ArchiveWriter} from './archive-writer.js'
import {Deflater} from './deflate.js'
import {type Description, describe, type Member} from './records.js'
import {type Packed, storeTask} from './store-task.js'

export interface StoredFile {
  outcome: ReadOutcome
  member?: Member
}

/** A large file's header is written before its first byte is read. */
function preview(name: string, job: StoreJob): [Description, number] {
  const stats = statIfAble(job.source as string)
  if (stats) return [describe(name, permissionsOf(stats), mtimeOf(stats)), stats.size]
  // The read that follows reports why.
  return [describe(name, 0o600, Date.now() * 1000), job.size]
}

async function storeLarge(zip: ArchiveWriter, name: string, job: StoreJob, work: Work<StoreJob>): Promise<StoredFile> {
  const start = zip.position
  let deflater: Deflater | undefined
  const sink = {
    async restart() {
      await zip.takeBack(start)
      deflater = new Deflater(await zip.open(...preview(name, job)))
    },
    write: (chunk: Buffer) => deflater?.write(chunk),
  }
  const signal = work.signal ?? new AbortController().signal
  const report = (bytes: number): void => work.onProgress?.(job, bytes, false)
  const outcome = await streamSource(job.source as string, sink, {signal, report})
  if (!('failed' in outcome)) return {outcome, member: await deflater?.end()}
  await zip.takeBack(start)
  return {outcome}
}

/** Adds each job's file to the zip, and gives the results by stored path. */
export async function storeFiles(
  zip: ArchiveWriter,
  jobs: readonly StoreJob[],
  nameOf: (job: StoreJob) => string,
  work: Work<StoreJob>,
): Promise<Map<string, StoredFile>> {
  const results = new Map<string, StoredFile>()
  const done = (job: StoreJob, result: StoredFile): void => {
    results.set(job.path, result)
    work.onProgress?.(job, job.size, true)
  }
  const large: StoreJob[] = []
  const addBatch = async (batch: StoreJob[], files: Packed[], data: Uint8Array): Promise<void> => {
    let at = 0
    for (const [index, file] of files.entries()) {
      const job = batch[index] as StoreJob
      if (file === 'large') large.push(job)
      else if ('failed' in file) done(job, {outcome: file})
      else {
        const {read, content} = file
        const chunk = data.subarray(at, at + content.compressedSize)
        at += chunk.length
        done(job, {
          outcome: read,
          member: await zip.add(describe(nameOf(job), read.mode, read.mtime), content, [chunk]),
        })
      }
    }
  }
  const batchOf = new WeakMap<ContentSource[], StoreJob[]>()
  function* inputs(): Generator<ContentSource[]> {
    for (const batch of batchesOf(jobs)) {
      const sources = batch.map((job) => job.source)
      batchOf.set(sources, batch)
      yield sources
    }
  }
  let turn = Promise.resolve()
  // Not `runFileBatches`, which holds every result until the end: these results are the zip's data.
  await runTask(storeTask, inputs(), {
    parallel: isWorthThreads(jobs.filter((job) => job.size <= LARGE_FILE_BYTES)),
    signal: work.signal,
    onOutput({files, data}, sources) {
      turn = turn.then(() => addBatch(batchOf.get(sources) as StoreJob[], files, data))
      return turn
    },
  })
  for (const job of large) done(job, await storeLarge(zip, nameOf(job), job, work))
  return results
}
