// File names are bytes. In memory they are strings in which each byte that is not valid UTF-8 stands as a lone
// surrogate, U+DC80 to U+DCFF (Python's "surrogateescape"), so that any name survives JSON and string handling.
import {isUtf8} from 'node:buffer'

const ESCAPE_BASE = 0xdc00
const ESCAPED_BYTE = /([\udc80-\udcff])/u

export function nameFromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString()
  let name = ''
  for (let at = 0; at < bytes.length; ) {
    const length = [1, 2, 3, 4].find((count) => isUtf8(bytes.subarray(at, at + count)))
    name += length ? bytes.toString('utf8', at, at + length) : String.fromCharCode(ESCAPE_BASE + bytes.readUInt8(at))
    at += length ?? 1
  }
  return name
}

export function nameToBytes(name: string): Buffer {
  if (name.isWellFormed()) return Buffer.from(name)
  const parts = name.split(ESCAPED_BYTE)
  return Buffer.concat(
    parts.map((part, i) => (i % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  )
}

/** The form of a path to hand to `node:fs`. Needed for every path that holds a name read from disk or a backup. */
export function osPath(path: string): string | Buffer {
  return path.isWellFormed() ? path : nameToBytes(path)
}

/** Equal for names that a case-insensitive or Unicode-normalising file system treats as one. */
export function foldName(name: string): string {
  return /^[ -~]*$/.test(name) ? name.toLowerCase() : name.normalize('NFD').toUpperCase().toLowerCase()
}

/**
 * On a disk without extended attributes, macOS keeps those of `x` in `._x`. It makes that file unasked, and renames,
 * overwrites and removes it along with `x`.
 */
export function isAppleDouble(path: string): boolean {
  return path.startsWith('._', path.lastIndexOf('/') + 1)
}
