import fs from 'node:fs'
import {promisify} from 'node:util'
import {writeFully} from '../../../system/atomic-write.js'
import {utimeOf} from '../../../system/disk.js'
import {errorCode, reasonOf} from '../../../system/errors.js'
import {SparseWriter} from '../../../system/holes.js'
import {osPath} from '../../../system/names.js'
import {childPath, parentOf} from '../../../system/paths.js'
import {
  type ContentSource,
  type ReadOutcome,
  readSmallSource,
  type SmallRead,
  type SourceRead,
  streamSource,
} from '../../../system/read-source.js'
import {setModeIfAble} from '../../../system/receiver.js'
import type {Task, TaskContext} from '../../../system/threads.js'

export interface StoreBatch {
  staging: string
  sources: ContentSource[]
  places: string[]
  stamps?: (number | undefined)[]
}

/** The destination cannot hold this one file; the others may still fit. */
const FILE_REFUSED = ['EFBIG', 'ENAMETOOLONG', 'EINVAL', 'EILSEQ']
const writeAt = promisify(fs.write)

/** Copies are never more open than their sources, never set-uid, and always readable by their owner. */
const copyModeOf = (read: SourceRead): number => (read.mode & 0o777) | 0o400

/** Unlike `mkdir -p`, fails if the staging folder itself has gone, as it has when a drive was pulled out. */
export function makeStagedFolder(staging: string, folder: string): void {
  if (folder === '') return
  try {
    fs.mkdirSync(osPath(childPath(staging, folder)), 0o700)
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return
    if (errorCode(error) !== 'ENOENT' || parentOf(folder) === '') throw error
    makeStagedFolder(staging, parentOf(folder))
    if (!fs.existsSync(osPath(childPath(staging, parentOf(folder))))) throw error
    fs.mkdirSync(osPath(childPath(staging, folder)), {mode: 0o700, recursive: true})
  }
}

function setTime(descriptor: number, read: SourceRead): void {
  const time = utimeOf(read.mtime)
  setModeIfAble(() => fs.futimesSync(descriptor, time, time))
}

function storeSmall(copy: string, {read, bytes}: SmallRead): SourceRead {
  const descriptor = fs.openSync(osPath(copy), 'wx', copyModeOf(read))
  try {
    if (read.holes) {
      const sparse = new SparseWriter(descriptor)
      sparse.write(bytes)
      sparse.end()
    } else writeFully(descriptor, bytes)
    setTime(descriptor, read)
    return read
  } finally {
    fs.closeSync(descriptor)
  }
}

async function storeLarge(copy: string, source: string, context: TaskContext): Promise<ReadOutcome> {
  const descriptor = fs.openSync(osPath(copy), 'wx', 0o600)
  let position = 0
  let sparse: SparseWriter | undefined
  try {
    const sink = {
      restart(isSparse: boolean): void {
        if (position > 0 || sparse) fs.ftruncateSync(descriptor, 0)
        sparse = isSparse ? new SparseWriter(descriptor) : undefined
        position = 0
      },
      async write(chunk: Buffer): Promise<void> {
        if (sparse) return sparse.write(chunk)
        for (let done = 0; done < chunk.length; ) {
          const {bytesWritten} = await writeAt(descriptor, chunk, done, chunk.length - done, position)
          done += bytesWritten
          position += bytesWritten
        }
      },
    }
    const read = await streamSource(source, sink, context)
    if ('failed' in read) fs.unlinkSync(osPath(copy))
    else {
      sparse?.end()
      setModeIfAble(() => fs.fchmodSync(descriptor, copyModeOf(read) & ~0o022))
      setTime(descriptor, read)
    }
    return read
  } finally {
    fs.closeSync(descriptor)
  }
}

/** Copies files into the staging folder. Nothing reads it yet, so they need no temporary name of their own. */
export const storeTask: Task<StoreBatch, ReadOutcome[]> = {
  name: 'mirror-store',
  async run({staging, sources, places, stamps}, context) {
    const outcomes: ReadOutcome[] = []
    let lastFolder = ''
    for (const place of places) {
      const source = sources[outcomes.length] as ContentSource
      const copy = childPath(staging, place)
      const small = readSmallSource(source, stamps?.[outcomes.length])
      if (small !== 'large' && 'failed' in small) {
        outcomes.push(small)
        continue
      }
      try {
        if (parentOf(place) !== lastFolder) makeStagedFolder(staging, parentOf(place))
        lastFolder = parentOf(place)
        outcomes.push(small === 'large' ? await storeLarge(copy, source as string, context) : storeSmall(copy, small))
      } catch (error) {
        if (!FILE_REFUSED.includes(errorCode(error) ?? '')) throw error
        if (fs.existsSync(osPath(copy))) fs.unlinkSync(osPath(copy))
        outcomes.push({failed: 'unreadable', reason: `the destination cannot hold it (${reasonOf(error)})`})
      }
    }
    return outcomes
  },
}
