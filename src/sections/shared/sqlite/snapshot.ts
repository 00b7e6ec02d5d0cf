import fs from 'node:fs'
import {setTimeout as sleep} from 'node:timers/promises'
import {backup, DatabaseSync, type DatabaseSyncInstance} from '@photostructure/sqlite'
import {lstatIfPresent, readStart} from '../../../system/disk.js'
import {isDiskFull, isMissing, RefreshError, reasonOf} from '../../../system/errors.js'
import {osPath} from '../../../system/names.js'
import type {Notify} from '../../../system/notice.js'
import type {Scratch} from '../../../system/scratch.js'
import {DATA_SIDECARS, isFalseSidecar, SIDECARS} from '../../../system/sqlite-files.js'
import {stampOf} from '../../../system/stamp.js'
import {checkDatabase} from './check.js'

const LOCK_WAIT_MS = 3000
const LOCK_TRY_MS = 20
const COPY_ATTEMPTS = 8
const COPY_PAUSE_MS = 150
const ALL_PAGES = 2 ** 31 - 1

const has = (path: string): boolean => lstatIfPresent(path) !== undefined

const SUFFIXES = ['', ...DATA_SIDECARS]

function stampsOf(path: string): string {
  return SUFFIXES.map((suffix) => lstatIfPresent(path + suffix))
    .map((stats) => stats && stampOf(stats))
    .join()
}

/** When each run, known by its scratch space, first met a lock. */
const firstLocked = new WeakMap<Scratch, number>()

/** A run waits once for all the databases that are locked and idle. One that is being written gets a wait of its own. */
async function beginReading(database: DatabaseSyncInstance, path: string, scratch: Scratch): Promise<void> {
  const [start, before] = [Date.now(), stampsOf(path)]
  database.exec('BEGIN')
  for (;;) {
    try {
      return database.exec('SELECT count(*) FROM sqlite_master')
    } catch (error) {
      if (!/locked|busy/.test(reasonOf(error))) throw error
      if (!firstLocked.has(scratch)) firstLocked.set(scratch, start)
      const since = stampsOf(path) === before ? (firstLocked.get(scratch) as number) : start
      if (Date.now() - since >= LOCK_WAIT_MS) throw error
      await sleep(1)
    }
  }
}

/** Through SQLite itself, inside one read transaction, so that a writer can neither tear nor restart it. */
async function copyOnline(path: string, copy: string, scratch: Scratch): Promise<void> {
  const database = new DatabaseSync(path, {readOnly: true, timeout: LOCK_TRY_MS})
  try {
    await beginReading(database, path, scratch)
    await backup(database, copy, {rate: ALL_PAGES})
  } finally {
    database.close()
  }
}

/** Files that did not change while they were copied are what a crash would have left, which SQLite recovers from. */
async function copyWhileStill(path: string, copy: string): Promise<void> {
  for (let attempt = 1; attempt <= COPY_ATTEMPTS; attempt++) {
    const before = stampsOf(path)
    // Longer than a tick of the file system's clock, so that any later write changes a stamp.
    await sleep(attempt === 1 ? 20 : COPY_PAUSE_MS)
    for (const suffix of SUFFIXES) {
      fs.rmSync(copy + suffix, {force: true})
      if (suffix !== '' && isFalseSidecar(path + suffix)) continue
      try {
        fs.copyFileSync(osPath(path + suffix), copy + suffix, fs.constants.COPYFILE_FICLONE)
        fs.chmodSync(copy + suffix, 0o600)
      } catch (error) {
        if (suffix === '' || !isMissing(error)) throw error
      }
    }
    if (stampsOf(path) === before) return
  }
  throw new RefreshError('DATABASE_BUSY', 'this database is locked and keeps changing; close the app that uses it')
}

/** Opening the copy also folds a copied WAL or journal into it, leaving one file. */
function checkAndFold(copy: string, path: string, notify: Notify): void {
  const database = new DatabaseSync(copy, {enableDoubleQuotedStringLiterals: true})
  try {
    const why = checkDatabase(database)
    const message = `this database is saved, but a part of it could not be integrity-checked (${why})`
    if (why) notify({level: 'note', path, message})
    database.exec('PRAGMA wal_checkpoint(TRUNCATE)')
  } catch (error) {
    if (isDiskFull(error)) throw error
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
  const sizes = SUFFIXES.map((suffix) => lstatIfPresent(path + suffix)?.size ?? 0)
  const copy = scratch.newPath(2 * sizes.reduce((sum, size) => sum + size))
  fs.writeFileSync(copy, '', {mode: 0o600})
  const hasWal = has(`${path}-wal`) && !isFalseSidecar(`${path}-wal`)
  // SQLite would take such a file for its own, and might write over it.
  const hasFalseSidecar = SIDECARS.some((suffix) => isFalseSidecar(path + suffix))
  const isOpenable = path.isWellFormed() && !hasFalseSidecar && (hasWal ? has(`${path}-shm`) : !isInWalMode(path))
  // A WAL with no index beside it belongs to an app that holds an exclusive lock, or that crashed.
  let locked = !isOpenable && hasWal
  try {
    if (isOpenable) await copyOnline(path, copy, scratch)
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
