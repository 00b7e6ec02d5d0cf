// A mirror's lock on a remote: the same files as on a disk. system/lease-lock.ts has the protocol.

import {randomId} from '../../../system/ids.js'
import {type LockRecords, parseLockOwner} from '../../../system/lease-lock.js'
import {isAppleDouble} from '../../../system/names.js'
import type {Remote} from '../../rclone/remote.js'
import {LOCKS_FOLDER} from '../layout.js'
import {refuseLinks} from './listing.js'

export function lockRecordsOnRemote(remote: Remote): LockRecords {
  return {
    guarded: remote.name,
    where: remote.nameAt(LOCKS_FOLDER),
    newName: () => `${LOCKS_FOLDER}/${randomId()}.lock`,
    async write(name, owner) {
      await refuseLinks(remote, LOCKS_FOLDER)
      const write = (): Promise<void> => remote.write(name, JSON.stringify(owner))
      // A run that is just leaving removes the folder, which can fail one attempt.
      await write().catch(write)
    },
    async list() {
      await refuseLinks(remote, LOCKS_FOLDER)
      const items = await remote.list(LOCKS_FOLDER, {times: true})
      return items
        .filter(({type, path}) => type === 'file' && !isAppleDouble(path))
        .map(({path, time}) => ({name: path, time}))
    },
    read: async (name) => parseLockOwner((await remote.read(name))?.toString()),
    remove: (name) => remote.remove(name),
  }
}
