import {isThere} from '../../system/disk.js'
import {withTilde} from '../../system/paths.js'
import {causeOf, mended, mendedRegex} from '../../system/slips.js'
import type {Problem} from '../tree.js'

/** What an importer makes of another tool's file. */
export interface Imported {
  /** Of a refresh.yml. They count only if there are no problems. */
  lines: string[]
  problems: Problem[]
  /** What could not be carried over, or is not quite as it was. */
  remarks: {line: number; message: string}[]
}

/** The remark on a value that is carried over with what looks like a slip. A path that exists is meant as it is. */
export function remarksOnSlips(value: string, kind: 'path' | 'regex'): string[] {
  const {slips} = kind === 'regex' ? mendedRegex(value) : mended(value)
  if (slips.length === 0 || (kind === 'path' && isThere(value))) return []
  return [`${withTilde(value)} has ${causeOf(slips)}, and is carried over as it stands`]
}
