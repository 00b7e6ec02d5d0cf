import fs from 'node:fs'
import {setTimeout as sleep} from 'node:timers/promises'
import {backup, DatabaseSync} from '@photostructure/sqlite'
import {lstatIfPresent, readStart} from '../../../system/disk.js'
import {isDiskFull, isMissing, RefreshError, reasonOf} from '../../../system/errors.js'
import {osPath} from '../../../system/names.js'
import type {Notify} from '../../../system/notice.js'
import type {Scratch} from '../../../system/scratch.js'
import {DATA_SIDECARS} from '../../../system/sqlite-files.js'
import {stampOf} from '../../../system/stamp.js'

const LOCK_WAIT_MS = 3000
const COPY_ATTEMPTS = 8
const COPY_PAUSE_MS = 150
const ALL_PAGES = 2 ** 31 - 1

const has = (path: string): boolean => lstatIfPresent(path) !== undefined

/** Through SQLite itself, inside one read transaction, so that a writer can neither tear nor restart it. */
async function copyOnline(path: string, copy: string): Promise<void> {
  const database = new DatabaseSync(path, {readOnly: true, timeout: LOCK_WAIT_MS})
  try {
    database.exec('BEGIN; SELECT count(*) FROM sqlite_master')
    await backup(database, copy, {rate: ALL_PAGES})
  } finally {
    database.close()
  }
}

/** Files that did not change while they were copied are what a crash would have left, which SQLite recovers from. */
async function copyWhileStill(path: string, copy: string): Promise<void> {
  const suffixes = ['', ...DATA_SIDECARS]
  const stamps = (): string =>
    suffixes
      .map((suffix) => lstatIfPresent(path + suffix))
      .map((stats) => stats && stampOf(stats))
      .join()
  for (let attempt = 1; attempt <= COPY_ATTEMPTS; attempt++) {
    const before = stamps()
    // Longer than a tick of the file system's clock, so that any later write changes a stamp.
    await sleep(attempt === 1 ? 20 : COPY_PAUSE_MS)
    for (const suffix of suffixes) {
      fs.rmSync(copy + suffix, {force: true})
      try {
        fs.copyFileSync(osPath(path + suffix), copy + suffix, fs.constants.COPYFILE_FICLONE)
        fs.chmodSync(copy + suffix, 0o600)
      } catch (error) {
        if (suffix === '' || !isMissing(error)) throw error
      }
    }
    if (stamps() === before) return
  }
  throw new RefreshError('DATABASE_BUSY', 'this database is locked and keeps changing; close the app that uses it')
}

/** Opening the copy also folds a copied WAL or journal into it, leaving one file. */
function checkAndFold(copy: string, path: string, notify: Notify): void {
  const database = new DatabaseSync(copy)
  try {
    let verdict: unknown = 'ok'
    try {
      verdict = Object.values(database.prepare('PRAGMA integrity_check(1)').get() ?? {})[0]
    } catch (error) {
      // The app may have taught its own SQLite collations, functions or modules that ours lacks.
      if (!/no such|unknown function/.test(reasonOf(error))) throw error
      notify({
        level: 'note',
        path,
        message: `this database's snapshot could not be integrity-checked (${reasonOf(error)})`,
      })
    }
    if (verdict !== 'ok') throw new Error(String(verdict))
    database.exec('PRAGMA wal_checkpoint(TRUNCATE)')
  } catch (error) {
    throw new RefreshError(
      'DATABASE_DAMAGED',
      `this database fails its integrity check (${reasonOf(error)}); close its app, or repair it`,
    )
  } finally {
    database.close()
  }
}

/** A consistent, checked copy of a database as one private file. Never creates a file beside the original. */
export async function snapshotDatabase(path: string, scratch: Scratch, notify: Notify): Promise<string> {
  const sizes = ['', ...DATA_SIDECARS].map((suffix) => lstatIfPresent(path + suffix)?.size ?? 0)
  const copy = scratch.newPath(2 * sizes.reduce((sum, size) => sum + size))
  fs.writeFileSync(copy, '', {mode: 0o600})
  const isOpenable = path.isWellFormed() && (has(`${path}-wal`) ? has(`${path}-shm`) : !isInWalMode(path))
  // A WAL with no index beside it belongs to an app that holds an exclusive lock, or that crashed.
  let locked = !isOpenable && has(`${path}-wal`)
  try {
    if (isOpenable) await copyOnline(path, copy)
  } catch (error) {
    if (isDiskFull(error)) throw error
    locked = true
  }
  if (locked || !isOpenable) await copyWhileStill(path, copy)
  checkAndFold(copy, path, notify)
  if (locked) {
    const message =
      'this database is locked, so it was saved from a stable copy of its files, which passed the integrity check'
    notify({
      level: 'warning',
      path,
      message,
      fix: 'Close its app before the last backup, so that nothing is still unsaved.',
    })
  }
  return copy
}

/** Opening such a database, even to read, would make a WAL and an index beside it. */
function isInWalMode(path: string): boolean {
  return readStart(path, 20)[18] === 2
}
