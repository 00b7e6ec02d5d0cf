// Locks whose records are files in a folder on this machine. lease-lock.ts has the protocol.
import fs from 'node:fs'
import {join} from 'node:path'
import {lstatIfPresent, namesIn, removeTree} from './disk.js'
import {ifAble, isMissing} from './errors.js'
import {randomId} from './ids.js'
import {LeaseLock, type LockRecords, parseLockOwner} from './lease-lock.js'
import {readRegularFile} from './real-folders.js'

export type Lock = LeaseLock

const WRITE_ATTEMPTS = 3

export function lockRecordsInFolder(folder: string, guarded: string): LockRecords {
  return {
    guarded,
    where: folder,
    newName: () => `${randomId()}.lock`,
    async write(name, owner) {
      for (let attempt = 1; ; attempt++) {
        try {
          fs.mkdirSync(folder, {recursive: true, mode: 0o700})
          return fs.writeFileSync(join(folder, name), JSON.stringify(owner), {mode: 0o600})
        } catch (error) {
          // A run that is just leaving takes the folder away.
          if (!isMissing(error) || attempt === WRITE_ATTEMPTS) throw error
        }
      }
    },
    list: async () => namesIn(folder).map((name) => ({name, time: lstatIfPresent(join(folder, name))?.mtimeMs ?? 0})),
    read: async (name) => parseLockOwner(ifAble(() => readRegularFile(join(folder, name))?.toString()) ?? ''),
    remove: async (name) => removeTree(join(folder, name)),
    touch: (name) => fs.promises.utimes(join(folder, name), new Date(), new Date()).catch(() => {}),
  }
}

/** Waits briefly for another holder, then throws LOCKED. A dead run's lock is cleared. */
export function acquireLock(folder: string, guarded: string): Promise<Lock> {
  return new LeaseLock(lockRecordsInFolder(folder, guarded)).acquire()
}
