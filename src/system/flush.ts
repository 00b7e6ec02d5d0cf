// Waiting until what was written would outlast a power cut.
import fs from 'node:fs'
import {dirname} from 'node:path'
import {flushDisk} from './drives.js'
import {errorCode} from './errors.js'
import {osPath} from './names.js'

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
    if (!CANNOT_FLUSH.includes(errorCode(error) ?? '')) throw error
  }
}

/** A folder, and those above it on its disk, any of which may be new. */
export function flushWayTo(folder: string): void {
  flush(folder)
  const parent = dirname(folder)
  if (parent !== folder && fs.statSync(osPath(parent)).dev === fs.statSync(osPath(folder)).dev) flushWayTo(parent)
}

/** Files and folders that lie in `folder`, and then that. */
export async function flushAll(paths: readonly string[], folder: string): Promise<void> {
  if (paths.length <= MOST_ONE_BY_ONE || !(await flushDisk(folder).catch(() => false))) paths.forEach(flush)
  flush(folder)
}
