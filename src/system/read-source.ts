// The one way that a file is read for storing or hashing: the hash is of the bytes handed on, and a file that changes
// meanwhile is read again.

import {createHash} from 'node:crypto'
import fs, {type Stats} from 'node:fs'
import {promisify} from 'node:util'
import {readAttributes, type SeenAttributes} from './attributes.js'
import {mtimeOf, permissionsOf, realPath} from './disk.js'
import {errorCode, isMissing, reasonOf} from './errors.js'
import {LARGE_FILE_BYTES} from './file-batches.js'
import {holeBytesIn, mayHaveHoles} from './holes.js'
import {sha256Of} from './ids.js'
import {osPath} from './names.js'
import {NO_STAMP, settledStampOf, stampOf} from './stamp.js'
import type {TaskContext} from './threads.js'

/** An absolute path, or the content itself. */
export type ContentSource = string | Uint8Array

export interface SourceRead {
  size: number
  sha256: string
  mode: number
  mtime: number
  stamp: number
  attributes?: SeenAttributes
  /** How many of its bytes are in holes, if any are. */
  holes?: number
  /** It changed during every attempt, so the bytes may mix two versions. */
  unsteady?: true
}

export interface SourceFailure {
  failed: 'vanished' | 'unreadable'
  reason: string
}

export type ReadOutcome = SourceRead | SourceFailure

/** Takes a large file's bytes. A chunk is only valid until `write` settles. */
export interface ChunkSink {
  /** Called before each attempt: forget what was written. */
  restart(isSparse: boolean): void | Promise<void>
  write(chunk: Buffer): void | Promise<void>
}

const ATTEMPTS = 3
const CHUNK_BYTES = 1 << 20
// Without O_NONBLOCK, a file that has just become a FIFO would hang the run.
const READ_FLAGS = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK

const readAt = promisify(fs.read)
let smallBuffer: Buffer | undefined
/** New ones for each large file would set off a full garbage collection every few files. */
const spareChunks: Buffer[] = []

function failureOf(error: unknown): SourceFailure {
  return {failed: isMissing(error) ? 'vanished' : 'unreadable', reason: reasonOf(error)}
}

const NOT_A_FILE: SourceFailure = {failed: 'vanished', reason: 'it is no longer a file'}

/** An open file, and a path to it that does not end in a link, which is what its attributes are read by. */
interface OpenSource {
  descriptor: number
  path: string
}

function openSource(path: string): OpenSource {
  try {
    return {descriptor: fs.openSync(osPath(path), READ_FLAGS | fs.constants.O_NOFOLLOW), path}
  } catch (error) {
    if (errorCode(error) !== 'ELOOP') throw error
    return {descriptor: fs.openSync(osPath(path), READ_FLAGS), path: realPath(path)}
  }
}

/** The attributes are read after the stamp is taken, so a change to them is either seen now or moves the stamp. */
function outcomeOf(path: string, before: Stats, after: Stats, size: number, sha256: string, holes: number): SourceRead {
  const read: SourceRead = {
    size,
    sha256,
    mode: permissionsOf(after),
    mtime: mtimeOf(after),
    stamp: settledStampOf(before),
  }
  const attributes = readAttributes(path)
  if (attributes !== undefined) read.attributes = attributes
  if (holes > 0) read.holes = holes
  const steady = before.ctimeMs === after.ctimeMs && before.mtimeMs === after.mtimeMs && before.size === after.size
  return steady ? read : {...read, stamp: NO_STAMP, unsteady: true}
}

export interface SmallRead {
  read: SourceRead
  /** Valid until the next read on this thread. */
  bytes: Uint8Array
}

function smallReadOf(path: string, before: Stats, after: Stats, bytes: Buffer): SmallRead {
  const holes = mayHaveHoles(after) ? holeBytesIn(bytes) : 0
  return {read: outcomeOf(path, before, after, bytes.length, sha256Of(bytes), holes), bytes}
}

/** A file that still has the stamp that the walk saw did not change during the read, which spares a look before it. */
function readAsWalked({descriptor, path}: OpenSource, stamp: number, buffer: Buffer): SmallRead | undefined {
  const size = fs.readSync(descriptor, buffer, 0, buffer.length, 0)
  const stats = fs.fstatSync(descriptor)
  if (size !== stats.size || size > LARGE_FILE_BYTES || stampOf(stats) !== stamp) return undefined
  return smallReadOf(path, stats, stats, buffer.subarray(0, size))
}

/**
 * The fast path: a whole file in one go, synchronously. Gives 'large' for one that `streamSource` must read. `walked`
 * is the stamp of a small file as it was last seen, if that is known.
 */
export function readSmallSource(source: ContentSource, walked: number = NO_STAMP): SmallRead | SourceFailure | 'large' {
  if (typeof source !== 'string') {
    const read = {size: source.length, sha256: sha256Of(source), mode: 0o644, mtime: Date.now() * 1000, stamp: NO_STAMP}
    return {read, bytes: source}
  }
  let descriptor: number | undefined
  try {
    const open = openSource(source)
    descriptor = open.descriptor
    smallBuffer ??= Buffer.allocUnsafeSlow(LARGE_FILE_BYTES + 1)
    const asWalked = walked === NO_STAMP ? undefined : readAsWalked(open, walked, smallBuffer)
    if (asWalked) return asWalked
    for (let attempt = 1; ; attempt++) {
      const before = fs.fstatSync(descriptor)
      if (!before.isFile()) return NOT_A_FILE
      if (before.size > LARGE_FILE_BYTES) return 'large'
      let size = 0
      let count: number
      do {
        count = fs.readSync(descriptor, smallBuffer, size, smallBuffer.length - size, size)
        size += count
      } while (count > 0 && size !== before.size)
      if (size > LARGE_FILE_BYTES) return 'large'
      const small = smallReadOf(open.path, before, fs.fstatSync(descriptor), smallBuffer.subarray(0, size))
      if (!small.read.unsteady || attempt === ATTEMPTS) return small
    }
  } catch (error) {
    return failureOf(error)
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor)
  }
}

/** Thrown for the reading side of `pumpFile`, to tell it from an error of the sink. */
class ReadError extends Error {}

/**
 * Hands up to `limit` bytes of an open file to `write`, hashing them. The next read and the write run in the
 * background while this thread hashes.
 */
export async function pumpFile(
  descriptor: number,
  limit: number,
  write: ChunkSink['write'],
  {signal, report}: TaskContext,
): Promise<{size: number; sha256: string}> {
  const hash = createHash('sha256')
  const buffers = [0, 1, 2].map(() => spareChunks.pop() ?? Buffer.allocUnsafeSlow(CHUNK_BYTES))
  const readChunk = (turn: number, position: number): Promise<Buffer | ReadError> =>
    readAt(descriptor, buffers[turn % 3] as Buffer, 0, Math.min(CHUNK_BYTES, limit - position), position).then(
      ({buffer, bytesRead}) => buffer.subarray(0, bytesRead),
      (cause: unknown) => new ReadError(reasonOf(cause), {cause}),
    )
  let size = 0
  let reading = readChunk(0, 0)
  let writing: void | Promise<void> = Promise.resolve()
  try {
    for (let turn = 1; ; turn++) {
      const [chunk] = await Promise.all([reading, writing])
      if (chunk instanceof ReadError) throw chunk
      if (chunk.length === 0) return {size, sha256: hash.digest('hex')}
      signal.throwIfAborted()
      size += chunk.length
      reading = readChunk(turn, size)
      writing = write(chunk)
      hash.update(chunk)
      if (turn % 16 === 0) report(size)
    }
  } finally {
    // The caller closes descriptors next, so nothing may still be using them.
    await Promise.allSettled([reading, writing])
    spareChunks.push(...buffers)
  }
}

/** Reads a file of any size into a sink. Trouble with the source is returned; trouble with the sink is thrown. */
export async function streamSource(path: string, sink: ChunkSink, context: TaskContext): Promise<ReadOutcome> {
  let open: OpenSource
  try {
    open = openSource(path)
  } catch (error) {
    return failureOf(error)
  }
  const {descriptor} = open
  try {
    for (let attempt = 1; ; attempt++) {
      const before = fs.fstatSync(descriptor)
      if (!before.isFile()) return NOT_A_FILE
      const isSparse = mayHaveHoles(before)
      await sink.restart(isSparse)
      let holes = 0
      const write = (chunk: Buffer): void | Promise<void> => {
        if (isSparse) holes += holeBytesIn(chunk)
        return sink.write(chunk)
      }
      // The limit ends the read of a file that grows as fast as it is read.
      const limit = Math.max(before.size, LARGE_FILE_BYTES + 1)
      const {size, sha256} = await pumpFile(descriptor, limit, write, context)
      const read = outcomeOf(open.path, before, fs.fstatSync(descriptor), size, sha256, holes)
      if (!read.unsteady || attempt === ATTEMPTS) return read
    }
  } catch (error) {
    if (error instanceof ReadError) return failureOf(error.cause)
    throw error
  } finally {
    fs.closeSync(descriptor)
  }
}
