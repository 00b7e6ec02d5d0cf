import fs from 'node:fs'
import {dirname, join} from 'node:path'
import {realPath, removeTree, statIfPresent} from './disk.js'
import {osPath} from './names.js'

export const TMPFS = 0x01021994

export function nearestExisting(path: string): string {
  return statIfPresent(path) || dirname(path) === path ? path : nearestExisting(dirname(path))
}

/** The top of the file system that holds this path, or would hold it. */
export function mountPointOf(path: string): string {
  let top = nearestExisting(realPath(path))
  const device = statIfPresent(top)?.dev
  while (dirname(top) !== top && statIfPresent(dirname(top))?.dev === device) top = dirname(top)
  return top
}

export function isInMemory(path: string): boolean {
  return fs.statfsSync(path).type === TMPFS
}

export interface NameBehaviour {
  foldsCase: boolean
  foldsUnicode: boolean
  refusesWindowsNames: boolean
  refusesNonUtf8: boolean
  addsAppleDouble: boolean
}

/** Finds out by trying, in a temporary folder inside `directory`. */
export function probeNames(directory: string): NameBehaviour {
  // Always the same name, so that what a kill left is cleared by the next try.
  const probe = join(directory, '.refresh-probe')
  removeTree(probe)
  fs.mkdirSync(probe, 0o700)
  const holds = (name: string): boolean => {
    try {
      fs.closeSync(fs.openSync(osPath(join(probe, name)), 'wx', 0o600))
      return fs.readdirSync(probe).includes(name.toWellFormed())
    } catch {
      return false
    }
  }
  try {
    return {
      foldsCase: !(holds('a') && holds('A')),
      foldsUnicode: !(holds('\u00e9') && holds('e\u0301')),
      refusesWindowsNames: !holds('?:*"<>|\\\x01 .'),
      refusesNonUtf8: !holds('b\udce9'),
      addsAppleDouble: fs.existsSync(join(probe, '._a')),
    }
  } finally {
    removeTree(probe)
  }
}
