// What `walk` and `files` share: a list of paths that another program can read without mistake.
import {nameToBytes} from '../../system/names.js'
import type {Notify} from '../../system/notice.js'

const BEYOND_UTF16_ORDER = /[\ud800-\udfff]/

/** In the order of their bytes, as `LC_ALL=C sort` has it. */
export function sortedPaths(paths: readonly string[]): string[] {
  if (!paths.some((path) => BEYOND_UTF16_ORDER.test(path))) return paths.toSorted()
  const keyed = paths.map((path) => ({path, bytes: nameToBytes(path)}))
  return keyed.sort((a, b) => Buffer.compare(a.bytes, b.bytes)).map(({path}) => path)
}

/** A name with a line break would be read as two other names, so it is left out of a list of lines. */
export function fitsOnALine(path: string, notify: Notify): boolean {
  if (!path.includes('\n')) return true
  const fix = 'Add -0 to list such names (and --null to tar, or -0 to xargs).'
  notify({level: 'problem', path, message: 'not listed: the name holds a line break', fix})
  return false
}

export function listBytes(paths: readonly string[], nullSeparated: boolean): Buffer {
  const end = nullSeparated ? '\0' : '\n'
  return nameToBytes(paths.length === 0 ? '' : paths.join(end) + end)
}
