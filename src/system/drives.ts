import fs from 'node:fs'
import {dirname, join} from 'node:path'
import {realPath, removeTree, statIfPresent} from './disk.js'
import {RefreshError} from './errors.js'
import {osPath} from './names.js'
import {homeDirectory} from './paths.js'
import {platform} from './platform/platform.js'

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

/**
 * Waits until what was written is on the drive, if that is one that could be unplugged. On the home disk the system
 * does so within seconds anyway, and the originals share its fate.
 */
export async function flushIfRemovable(path: string): Promise<void> {
  if (fs.statSync(path).dev === statIfPresent(homeDirectory())?.dev || isInMemory(path)) return
  await flushDisk(path)
}

export function isInMemory(path: string): boolean {
  return fs.statfsSync(path).type === TMPFS
}

/** Waits until all that was written to this path's disk is there. False if this machine has no program for that. */
export async function flushDisk(path: string): Promise<boolean> {
  const {findProgram, runProgram} = await import('./programs.js')
  const sync = findProgram('sync') ?? (statIfPresent('/bin/sync') && '/bin/sync')
  if (!sync) return false
  const {status, stderr} = await runProgram(sync, platform().flushArguments(path))
  if (status === 0) return true
  throw new RefreshError('FLUSH_FAILED', `The drive of ${path} did not confirm the write: ${stderr.trim()}`, [
    'Check the drive, back up again, then run: computer-refresh verify',
  ])
}

export interface NameBehaviour {
  foldsCase: boolean
  foldsUnicode: boolean
  refusesWindowsNames: boolean
  refusesNonUtf8: boolean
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
    }
  } finally {
    removeTree(probe)
  }
}
