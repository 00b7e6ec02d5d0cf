// Locks whose records are files in a folder on this machine. lease-lock.ts has the protocol.

import fs from 'node:fs'
import {join} from 'node:path'
import {lstatIfPresent, namesIn, removeTree} from './disk.js'
import {ifAble, isMissing} from './errors.js'
import {randomId} from './ids.js'
import {LeaseLock, type LockRecords, parseLockOwner} from './lease-lock.js'
import {isAppleDouble} from './names.js'
import type {ProcessMark} from './processes.js'
import {readRegularFile} from './real-folders.js'
import {placesOfStateFile, statePath, writeWhereRoom} from './state.js'

const WRITE_ATTEMPTS = 3

function writeRecord(folder: string, name: string, owner: ProcessMark): void {
  for (let attempt = 1; ; attempt++) {
    try {
      fs.mkdirSync(folder, {recursive: true, mode: 0o700})
      fs.writeFileSync(join(folder, name), JSON.stringify(owner), {mode: 0o600})
      return
    } catch (error) {
      ifAble(() => removeTree(join(folder, name)))
      // A run that is just leaving takes the folder away.
      if (!isMissing(error) || attempt === WRITE_ATTEMPTS) throw error
    }
  }
}

export function lockRecordsInFolder(folder: string, guarded: string): LockRecords {
  return {
    guarded,
    where: folder,
    newName: () => `${randomId()}.lock`,
    write: async (name, owner) => writeRecord(folder, name, owner),
    list: async () =>
      namesIn(folder)
        .filter((name) => !isAppleDouble(name))
        .map((name) => ({name, time: lstatIfPresent(join(folder, name))?.mtimeMs ?? 0})),
    read: async (name) => parseLockOwner(ifAble(() => readRegularFile(join(folder, name))?.toString()) ?? ''),
    async remove(name) {
      // Only macOS removes the one with the other, and a drive may have come from there.
      for (const each of [name, `._${name}`]) removeTree(join(folder, each))
    },
    touch: (name) => fs.promises.utimes(join(folder, name), new Date(), new Date()).catch(() => {}),
  }
}

/** The records of a lock in local state, each of which lies wherever there was room for it. */
function lockRecordsInState(folder: string, guarded: string): LockRecords {
  const everywhere = (): LockRecords[] => placesOfStateFile(folder).map((place) => lockRecordsInFolder(place, guarded))
  const own = lockRecordsInFolder(folder, guarded)
  const holding = (name: string): LockRecords => everywhere().find(({where}) => fs.existsSync(join(where, name))) ?? own
  /** With no room anywhere, a run still waits for others, but they cannot see it. */
  const unwritten = new Set<string>()
  return {
    ...own,
    async write(name, owner) {
      if (!writeWhereRoom(folder, (place) => writeRecord(place, name, owner))) unwritten.add(name)
    },
    async list() {
      const written = await Promise.all(everywhere().map((records) => records.list()))
      return [...written.flat(), ...[...unwritten].map((name) => ({name, time: Date.now()}))]
    },
    read: (name) => holding(name).read(name),
    remove: async (name) => (unwritten.delete(name) ? undefined : holding(name).remove(name)),
    touch: async (name) => holding(name).touch?.(name),
  }
}

/** As `acquireLock`, for a lock in local state. A full disk does not stop it. */
export function acquireStateLock(name: string, guarded: string): Promise<LeaseLock> {
  return new LeaseLock(lockRecordsInState(statePath('locks', name), guarded)).acquire()
}

/** Waits briefly for another holder, then throws LOCKED. A dead run's lock is cleared. */
export function acquireLock(folder: string, guarded: string): Promise<LeaseLock> {
  return new LeaseLock(lockRecordsInFolder(folder, guarded)).acquire()
}
