// A vault's lock: each record is a sealed object in its store. system/lease-lock.ts has the protocol.
import {
  holderOf,
  LeaseLock,
  type LockOwner,
  type LockRecord,
  type LockRecords,
  waitForWriter,
} from '../../system/lease-lock.js'
import type {ProcessMark} from '../../system/processes.js'
import {namingRefusals} from '../deleting.js'
import {refuseAbandoned} from './keys/abandoned.js'
import {knownKeys} from './keys/keyring.js'
import {decodeDocument, encodeDocument} from './objects/compression.js'
import {asFault, download, ObjectFault, openObject, sealObject} from './objects/envelope.js'
import {idOf, newObjectId, objectName} from './objects/names.js'
import type {Objects} from './objects/objects.js'
import {openStore} from './stores/open-store.js'
import type {StoredObject} from './stores/store.js'

const RELEASE_MS = 5000

function recordsAmong({location}: Objects, listing: Iterable<StoredObject>): LockRecord[] {
  const locks = [...listing].filter(({key}) => idOf('locks', key) !== undefined)
  return locks.map(({key, time}) => ({name: key, time: location.memory.abandonedLocks?.includes(key) ? 0 : time}))
}

async function ownerOf({location, key}: Objects, name: string): Promise<LockOwner> {
  const file = await download(location.store, name).catch(asFault)
  if (file instanceof ObjectFault) return 'unknown'
  // A run that was killed while it started the vault wrote under a key that only this machine knows.
  for (const candidate of [key, ...knownKeys()]) {
    const body = await openObject(candidate, name, file).catch(asFault)
    if (!(body instanceof ObjectFault)) return decodeDocument(body) as unknown as ProcessMark
  }
  return 'unknown'
}

export function lockRecordsInVault(objects: Objects): LockRecords {
  const {location, key} = objects
  return namingRefusals({
    guarded: location.name,
    where: "the vault's locks folder",
    evictsSleepers: true,
    signal: location.context.signal,
    newName: () => objectName('locks', newObjectId()),
    write: async (name, owner) => location.store.write(name, await sealObject(key, name, encodeDocument(owner))),
    async list(isRenewal) {
      if (isRenewal) return recordsAmong(objects, await location.store.list('locks/'))
      await location.relist()
      return recordsAmong(objects, location.listing.values())
    },
    read: (name) => ownerOf(objects, name),
    async remove(name) {
      if (!location.context.signal?.aborted) return location.store.remove(name)
      // The run's own store refuses all work after Ctrl-C.
      const store = await openStore(location.spec, {...location.context, signal: AbortSignal.timeout(RELEASE_MS)})
      await store.remove(name).finally(() => store.close())
    },
    abandon: (names) => location.remember({abandonedLocks: [...(location.memory.abandonedLocks ?? []), ...names]}),
  })
}

/** Whether a killed run left a lock for the next writer to clear. */
export async function hasDeadLock(objects: Objects): Promise<boolean> {
  const records = lockRecordsInVault(objects)
  const listed = recordsAmong(objects, objects.location.listing.values())
  return (await Promise.all(listed.map((record) => holderOf(records, record, Date.now())))).includes(undefined)
}

/** In place of a lock, where there is no room to write one: throws unless, at this moment, no other run has one. */
export async function assertUnlocked(objects: Objects): Promise<void> {
  const records = lockRecordsInVault(objects)
  await waitForWriter(records)
  const dead = recordsAmong(objects, objects.location.listing.values())
  if (dead.length === 0) return
  // A run that only slept must find its lock gone.
  for (const {name} of dead) await records.remove(name)
  await waitForWriter(records)
}

/** Taking the lock lists the whole store afresh, and so does each `assertHeld`. */
export async function acquireLock(objects: Objects): Promise<LeaseLock> {
  refuseAbandoned(objects)
  const lock = await new LeaseLock(lockRecordsInVault(objects)).acquire()
  if (objects.location.memory.abandonedLocks) objects.location.remember({abandonedLocks: undefined})
  return lock
}
