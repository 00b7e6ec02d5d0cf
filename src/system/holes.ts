// Sparse files. Node cannot ask where the holes are, so in a file that has any, every block of zeros counts as one.

import fs, {type Stats} from 'node:fs'
import {writeFully} from './atomic-write.js'
import {ifAble, isDiskFull} from './errors.js'
import {randomId} from './ids.js'
import {osPath} from './names.js'

const BLOCK_BYTES = 4096
/** A disk that has holes may still fill in smaller ones. */
export const TELLING_HOLE_BYTES = 1 << 20
const ZEROS = Buffer.alloc(BLOCK_BYTES)

/** What a file takes on its disk, if that is less than its size. */
export const storedBytesOf = ({size, blocks}: Stats): number =>
  size < BLOCK_BYTES ? size : Math.min(size, blocks * 512)

/** Also true of a file that its disk has compressed. */
export const mayHaveHoles = (stats: Stats): boolean => storedBytesOf(stats) < stats.size

/** The stretches of a chunk that are not blocks of zeros. `position` is where it lies in its file. */
function* dataIn(chunk: Uint8Array, position: number): Generator<[start: number, end: number]> {
  let start = 0
  for (let at = 0, end = 0; at < chunk.length; at = end) {
    end = Math.min(chunk.length, at + BLOCK_BYTES - ((position + at) % BLOCK_BYTES))
    if (ZEROS.compare(chunk, at, end, 0, end - at) !== 0) continue
    if (start < at) yield [start, at]
    start = end
  }
  if (start < chunk.length) yield [start, chunk.length]
}

export function holeBytesIn(chunk: Uint8Array): number {
  let bytes = chunk.length
  for (const [start, end] of dataIn(chunk, 0)) bytes -= end - start
  return bytes
}

/** Fills a file from its end, which is at `position`, and leaves holes for its zeros. */
export class SparseWriter {
  #position: number

  constructor(
    private readonly descriptor: number,
    position = 0,
  ) {
    this.#position = position
  }

  write(chunk: Uint8Array): void {
    for (const [start, end] of dataIn(chunk, this.#position))
      writeFully(this.descriptor, chunk.subarray(start, end), this.#position + start)
    this.#position += chunk.length
  }

  /** Makes the hole at the end, if there is one. */
  end(): void {
    if (fs.fstatSync(this.descriptor).size === this.#position) return
    try {
      fs.ftruncateSync(this.descriptor, this.#position)
    } catch (error) {
      // Some file systems lengthen a file only when it is written to.
      if (isDiskFull(error)) throw error
      fs.writeSync(this.descriptor, ZEROS, 0, 1, this.#position - 1)
    }
  }
}

/** Whether this folder's disk stores holes as zeros, as tried with a temporary file. False if none can be made. */
export function fillsHoles(folder: string): boolean {
  const path = osPath(`${folder}/.refresh-${randomId(4)}.tmp`)
  const descriptor = ifAble(() => fs.openSync(path, 'wx', 0o600))
  if (descriptor === undefined) return false
  try {
    fs.ftruncateSync(descriptor, TELLING_HOLE_BYTES)
    return !mayHaveHoles(fs.fstatSync(descriptor))
  } catch {
    return true
  } finally {
    fs.closeSync(descriptor)
    fs.unlinkSync(path)
  }
}
