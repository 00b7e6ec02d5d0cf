import fs from 'node:fs'
import {promisify} from 'node:util'
import {writeFully} from '../../../system/atomic-write.js'
import {lstatIfPresent, removeTree, utimeOf} from '../../../system/disk.js'
import {errorCode, ifAble, reasonOf} from '../../../system/errors.js'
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
  /** A copy may be there already, whole or in part. */
  isResumed?: boolean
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

/** Opens what an interrupted run left of a copy. One with a second name is not ours alone to write in, and goes. */
function reopen(copy: string): number | undefined {
  const stats = lstatIfPresent(copy)
  if (!stats) return undefined
  if (stats.nlink > 1) return void fs.unlinkSync(osPath(copy))
  setModeIfAble(() => fs.chmodSync(osPath(copy), 0o600))
  return fs.openSync(osPath(copy), fs.constants.O_RDWR | fs.constants.O_NOFOLLOW)
}

/** Nothing says that an interrupted run's bytes reached the drive, or that the source is still the same. So they are read. */
function holds(descriptor: number, bytes: Uint8Array, position: number): boolean {
  const found = Buffer.allocUnsafe(bytes.length)
  return ifAble(() => fs.readSync(descriptor, found, 0, found.length, position)) === found.length && found.equals(bytes)
}

function finish(descriptor: number, read: SourceRead): void {
  setModeIfAble(() => fs.fchmodSync(descriptor, copyModeOf(read) & ~0o022))
  setTime(descriptor, read)
}

/** Removes the earlier copy unless it is whole. */
function keepIfWhole(copy: string, {read, bytes}: SmallRead): SourceRead | undefined {
  const descriptor = reopen(copy)
  if (descriptor === undefined) return undefined
  try {
    if (fs.fstatSync(descriptor).size === bytes.length && holds(descriptor, bytes, 0)) {
      finish(descriptor, read)
      return read
    }
  } finally {
    fs.closeSync(descriptor)
  }
  return void fs.unlinkSync(osPath(copy))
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

async function storeLarge(
  copy: string,
  source: string,
  isResumed: boolean,
  context: TaskContext,
): Promise<ReadOutcome> {
  const earlier = isResumed ? reopen(copy) : undefined
  const descriptor = earlier ?? fs.openSync(osPath(copy), 'wx+', 0o600)
  let position = 0
  let hasHoles = false
  let sparse: SparseWriter | undefined
  /** All so far is in the file already. */
  let isEqual = true
  try {
    const sink = {
      restart(isSparse: boolean): void {
        ;[position, hasHoles, sparse, isEqual] = [0, isSparse, undefined, true]
      },
      async write(chunk: Buffer): Promise<void> {
        if (isEqual && holds(descriptor, chunk, position)) {
          position += chunk.length
          return
        }
        if (isEqual) {
          if (fs.fstatSync(descriptor).size > position) fs.ftruncateSync(descriptor, position)
          sparse = hasHoles ? new SparseWriter(descriptor, position) : undefined
          isEqual = false
        }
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
      if (isEqual) fs.ftruncateSync(descriptor, position)
      sparse?.end()
      finish(descriptor, read)
    }
    return read
  } finally {
    fs.closeSync(descriptor)
  }
}

/** Copies files into the staging folder. Nothing reads it yet, so they need no temporary name of their own. */
export const storeTask: Task<StoreBatch, ReadOutcome[]> = {
  name: 'mirror-store',
  async run({staging, isResumed = false, sources, places, stamps}, context) {
    const outcomes: ReadOutcome[] = []
    let lastFolder = ''
    for (const place of places) {
      const source = sources[outcomes.length] as ContentSource
      const copy = childPath(staging, place)
      const small = readSmallSource(source, stamps?.[outcomes.length])
      if (small !== 'large' && 'failed' in small) {
        // An earlier run's copy must not take the place of the last good one.
        if (isResumed) removeTree(copy)
        outcomes.push(small)
        continue
      }
      try {
        if (parentOf(place) !== lastFolder) makeStagedFolder(staging, parentOf(place))
        lastFolder = parentOf(place)
        if (small === 'large') outcomes.push(await storeLarge(copy, source as string, isResumed, context))
        else outcomes.push((isResumed && keepIfWhole(copy, small)) || storeSmall(copy, small))
      } catch (error) {
        if (!FILE_REFUSED.includes(errorCode(error) ?? '')) throw error
        if (fs.existsSync(osPath(copy))) fs.unlinkSync(osPath(copy))
        outcomes.push({failed: 'unreadable', reason: `the destination cannot hold it (${reasonOf(error)})`})
      }
    }
    return outcomes
  },
}
