// The lines of a journal's file, in turn or by their places.
import fs from 'node:fs'
import {crc32} from 'node:zlib'
import {ifPresent, readInto} from '../../../system/disk.js'
import {RefreshError} from '../../../system/errors.js'
import {withTilde} from '../../../system/paths.js'

const CHUNK_BYTES = 1 << 16

export interface LinePlace {
  start: number
  length: number
  crc: number
}

/** Hands on each whole line, and gives what follows the last. */
export function readLines(path: string, onLine: (text: string, place: LinePlace) => void): Buffer {
  const descriptor = ifPresent(() => fs.openSync(path, 'r'))
  if (descriptor === undefined) return Buffer.alloc(0)
  try {
    let buffer = Buffer.allocUnsafe(CHUNK_BYTES)
    for (let start = 0; ; ) {
      const bytes = readInto(descriptor, buffer, start)
      let rest = bytes
      for (let length = rest.indexOf('\n'); length >= 0; length = rest.indexOf('\n')) {
        const line = rest.subarray(0, length)
        onLine(line.toString(), {start, length, crc: crc32(line)})
        rest = rest.subarray(length + 1)
        start += length + 1
      }
      if (bytes.length < buffer.length) return rest
      if (rest === bytes) buffer = Buffer.allocUnsafe(2 * buffer.length)
    }
  } finally {
    fs.closeSync(descriptor)
  }
}

let lineBuffer = Buffer.alloc(0)

/** Throws unless it is still the line that `readLines` gave, so it need not be checked again. */
export function readLineAgain(path: string, {start, length, crc}: LinePlace): string {
  if (lineBuffer.length < length) lineBuffer = Buffer.allocUnsafe(2 * length)
  const descriptor = fs.openSync(path, 'r')
  try {
    const line = readInto(descriptor, lineBuffer.subarray(0, length), start)
    if (crc32(line) === crc) return line.toString()
  } finally {
    fs.closeSync(descriptor)
  }
  throw new RefreshError('JOURNAL_CHANGED', `${withTilde(path)} changed while it was being read.`, [
    'Run undo again: computer-refresh undo',
  ])
}
