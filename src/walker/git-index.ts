// What a repository tracks, read from its index where that is exact, which spares a process. See gitformat-index(5).

import {createHash} from 'node:crypto'
import fs from 'node:fs'
import {statIfAble} from '../system/disk.js'
import {ifAble} from '../system/errors.js'
import {osPath} from '../system/names.js'

const HEADER_BYTES = 12
const SHA1_BYTES = 20
/** An entry's flags follow its times, its other numbers and its object's id. */
const FLAGS_AT = 40 + SHA1_BYTES
const HAS_MORE_FLAGS = 0x4000
const EXTENSION_HEADER_BYTES = 8

/** Version 4 shortens its paths. An index with SHA-256 ids, or with no checksum, fails the sum as a damaged one does. */
function isPlainAndWhole(index: Buffer): boolean {
  if (index.length < HEADER_BYTES + SHA1_BYTES || index.toString('latin1', 0, 4) !== 'DIRC') return false
  const sum = createHash('sha1').update(index.subarray(0, -SHA1_BYTES)).digest()
  return [2, 3].includes(index.readUInt32BE(4)) && sum.equals(index.subarray(-SHA1_BYTES))
}

function pathsIn(index: Buffer): Buffer | undefined {
  if (!isPlainAndWhole(index)) return undefined
  const end = index.length - SHA1_BYTES
  const paths = Buffer.alloc(end)
  let [at, length] = [HEADER_BYTES, 0]
  for (let left = index.readUInt32BE(8); left > 0; left--) {
    if (at + FLAGS_AT + 2 >= end) return undefined
    const start = at + FLAGS_AT + (index.readUInt16BE(at + FLAGS_AT) & HAS_MORE_FLAGS ? 4 : 2)
    const stop = index.indexOf(0, start)
    if (stop < 0) return undefined
    length += index.copy(paths, length, start, stop + 1)
    // One to eight zero bytes bring the entry to a multiple of eight.
    at += (stop - at + 8) & ~7
  }
  for (; at + EXTENSION_HEADER_BYTES <= end; at += EXTENSION_HEADER_BYTES + index.readUInt32BE(at + 4)) {
    // Only an extension whose name starts with a capital may be passed over. Others make a split or sparse index.
    if (!/[A-Z]/.test(index.toString('latin1', at, at + 1))) return undefined
  }
  return at === end ? paths.subarray(0, length) : undefined
}

/** As `git ls-files -z` would print it at the top of a work tree. Undefined if only git can tell. */
export function readTracked(top: string): Buffer | undefined {
  const statsOf = (name: string): fs.Stats | undefined => statIfAble(`${top}/.git/${name}`)
  // Git does not take a `.git` without these for a repository.
  if (!['HEAD', 'objects', 'refs'].every(statsOf) || !statsOf('index')?.isFile()) return undefined
  const index = ifAble(() => fs.readFileSync(osPath(`${top}/.git/index`)))
  return index && pathsIn(index)
}
