// Waiting until what was written would outlast a power cut.
import fs from 'node:fs'
import {dirname} from 'node:path'
import {statIfPresent} from './disk.js'
import {isInMemory} from './drives.js'
import {hasCode, RefreshError} from './errors.js'
import {osPath} from './names.js'
import type {Counted} from './path-list.js'
import {homeDirectory} from './paths.js'
import {platform} from './platform/platform.js'

/** With more than this many, one flush of the whole disk is quicker. */
const MOST_ONE_BY_ONE = 100
/** What cannot be opened to read, and file systems that cannot flush a folder. */
const CANNOT_FLUSH = ['EACCES', 'EPERM', 'EINVAL', 'ENOTSUP', 'ENOSYS', 'EROFS']

/** A file's content, or a folder's list of names. */
export function flush(path: string): void {
  try {
    const descriptor = fs.openSync(osPath(path), 'r')
    try {
      fs.fsyncSync(descriptor)
    } finally {
      fs.closeSync(descriptor)
    }
  } catch (error) {
    if (!hasCode(error, ...CANNOT_FLUSH)) throw error
  }
}

/** A folder, and those above it on its disk, any of which may be new. */
export function flushWayTo(folder: string): void {
  flush(folder)
  const parent = dirname(folder)
  if (parent !== folder && fs.statSync(osPath(parent)).dev === fs.statSync(osPath(folder)).dev) flushWayTo(parent)
}

/** Waits until all that was written to this path's disk is there. False if this machine cannot do that in one go. */
async function flushDisk(path: string): Promise<boolean> {
  const {findProgram, runProgram} = await import('./programs.js')
  const {command, mayBeRefused} = platform().diskFlush
  const [name, ...args] = command(path)
  const program = findProgram(name) ?? [`/usr/bin/${name}`, `/bin/${name}`].find(statIfPresent)
  if (!program) return false
  const {status, stderr} = await runProgram(program, args)
  if (status === 0 || mayBeRefused) return status === 0
  throw new RefreshError('FLUSH_FAILED', `The drive of ${path} did not confirm the write: ${stderr.trim()}`, [
    'Check the drive, back up again, then run: computer-refresh verify',
  ])
}

/**
 * Waits until what was written in `folder` is on the drive, if that is one that could be unplugged. On the home disk the
 * system does so within seconds anyway, and the originals share its fate. `written` is asked only if the drive cannot be
 * flushed whole.
 */
export async function flushIfRemovable(folder: string, written: () => string[]): Promise<void> {
  if (fs.statSync(folder).dev === statIfPresent(homeDirectory())?.dev || isInMemory(folder)) return
  if (!(await flushDisk(folder))) [...written(), folder].forEach(flush)
}

/** Files and folders that lie in `folder`, and then that. */
export async function flushAll(paths: Counted<string>, folder: string): Promise<void> {
  if (paths.length <= MOST_ONE_BY_ONE || !(await flushDisk(folder).catch(() => false)))
    for (const path of paths) flush(path)
  flush(folder)
}
