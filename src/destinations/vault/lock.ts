// One writer at a time. Each contender writes an object of its own and then looks for others. A lock that has not been
// renewed for a while is removed by the next contender, so its holder must `confirm` before any step that relies on it.
import {setTimeout as sleep} from 'node:timers/promises'
import {RefreshError} from '../../system/errors.js'
import {isRunning, type ProcessMark, thisProcess} from '../../system/processes.js'
import {knownKeys} from './keys/keyring.js'
import {decodeDocument, encodeDocument} from './objects/compression.js'
import {asFault, download, ObjectFault, openObject, sealObject} from './objects/envelope.js'
import {newObjectId, objectName} from './objects/names.js'
import type {Objects} from './objects/objects.js'
import {openStore} from './stores/open-store.js'
import type {Store} from './stores/store.js'

const RENEW_MS = 2 * 60_000
const SILENCE_MS = 10 * 60_000
const PATIENCE_MS = 3000
const RELEASE_MS = 5000

/** Undefined for a lock that is dead at `now`, by the store's clock. */
async function holderOf({site, key}: Objects, name: string, now: number): Promise<string | undefined> {
  const silence = now - (site.listing.get(name)?.time ?? 0)
  // A drive's times come from its writers' clocks, so a lock can seem to be from the future.
  if (Math.abs(silence) > SILENCE_MS || site.memory.abandonedLocks?.includes(name)) return undefined
  const file = await download(site.store, name).catch(asFault)
  if (file instanceof ObjectFault) return file.kind === 'missing' ? undefined : 'unknown'
  // A run that was killed while it started the vault wrote under a key that only this machine knows.
  for (const candidate of [key, ...knownKeys()]) {
    const body = await openObject(candidate, name, file).catch(asFault)
    if (body instanceof ObjectFault) continue
    const mark = decodeDocument(body) as unknown as ProcessMark
    return isRunning(mark) === false ? undefined : `process ${mark.pid} on ${mark.host}`
  }
  return 'unknown'
}

const locksIn = ({site}: Objects): string[] => site.ids('locks').map((id) => objectName('locks', id))

/** Whether a killed run left a lock for the next writer to clear. */
export async function hasDeadLock(objects: Objects): Promise<boolean> {
  const holders = await Promise.all(locksIn(objects).map((name) => holderOf(objects, name, Date.now())))
  return holders.includes(undefined)
}

export class VaultLock {
  /** The store's clock when the lock was taken. */
  time = 0
  /** Oldest first. The first has been in the store without a break, or the lock is lost. */
  #names: string[] = []
  #turn: Promise<unknown> = Promise.resolve()
  #renewal: NodeJS.Timeout | undefined

  constructor(private readonly objects: Objects) {}

  /** Who holds the vault, or undefined if this run now does. */
  async contend(): Promise<string | undefined> {
    const {site} = this.objects
    const own = await this.#write()
    for (;;) {
      await site.relist()
      if (!site.listing.has(own)) return 'which has just taken it'
      this.time = site.listing.get(own)?.time ?? 0
      const rivals = locksIn(this.objects).filter((name) => name !== own)
      if (rivals.length === 0) break
      const holder = (await Promise.all(rivals.map((name) => holderOf(this.objects, name, this.time)))).find(Boolean)
      if (holder) return holder
      // Listing again shows whether a holder renewed its lock before this removal.
      await this.objects.remove(rivals)
    }
    if (site.memory.abandonedLocks) site.remember({abandonedLocks: undefined})
    // A renewal that fails is made up for by the next, or found out by `confirm`.
    this.#renewal = setInterval(() => this.#inTurn(() => this.#renew()).catch(() => {}), RENEW_MS).unref()
    return undefined
  }

  /** Lists the store afresh, and throws if another run took over meanwhile, as happens when a laptop sleeps. */
  confirm(): Promise<void> {
    const {site} = this.objects
    return this.#inTurn(async () => {
      await site.relist()
      if (site.listing.has(this.#names[0] ?? '')) return
      throw new RefreshError('LOCK_LOST', `This run lost its lock on ${site.name}: it was paused for too long.`, [
        'Earlier backups are intact. Run the command again.',
      ])
    })
  }

  /** Never throws: a lock that stays behind is cleared by this machine's next run, and lapses for the others. */
  async release(): Promise<void> {
    clearInterval(this.#renewal)
    await this.#turn
    const {site} = this.objects
    const names = this.#names.splice(0)
    if (names.length === 0) return
    let store: Store | undefined
    try {
      // The run's own store refuses all work after Ctrl-C.
      if (site.context.signal?.aborted) {
        store = await openStore(site.spec, {...site.context, signal: AbortSignal.timeout(RELEASE_MS)})
      }
      for (const name of names) await (store ?? site.store).remove(name)
    } catch {
      site.remember({abandonedLocks: [...(site.memory.abandonedLocks ?? []), ...names]})
    } finally {
      await store?.close()
    }
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(step)
    this.#turn = done.catch(() => {})
    return done
  }

  async #write(): Promise<string> {
    const {site, key} = this.objects
    const name = objectName('locks', newObjectId())
    this.#names.push(name)
    await site.store.write(name, await sealObject(key, name, encodeDocument(thisProcess())))
    return name
  }

  /** Under a new name, since writing the old one again would bring back a lock that another run has removed. */
  async #renew(): Promise<void> {
    const {store} = this.objects.site
    const fresh = await this.#write()
    const listed = await store.list('locks/')
    if (!listed.some(({key}) => key === this.#names[0])) {
      clearInterval(this.#renewal)
      return store.remove(fresh)
    }
    const old = this.#names.filter((name) => name !== fresh)
    this.#names = [fresh, ...old]
    await this.objects.remove(old)
    this.#names = [fresh]
  }
}

/** Waits briefly for another holder, then throws LOCKED. Leaves the site's listing as it was once the lock was held. */
export async function acquireLock(objects: Objects): Promise<VaultLock> {
  const {name, context} = objects.site
  const deadline = Date.now() + PATIENCE_MS
  for (;;) {
    const lock = new VaultLock(objects)
    const holder = await lock.contend().catch(async (error: unknown) => {
      await lock.release()
      throw error
    })
    if (holder === undefined) return lock
    await lock.release()
    if (Date.now() > deadline) {
      throw new RefreshError('LOCKED', `Another run (${holder}) is using ${name}.`, [
        'Wait for it to finish, then run this again.',
        'The lock of a run on another machine lapses ten minutes after that run ends or falls asleep.',
      ])
    }
    await sleep(100 + Math.random() * 400, undefined, {signal: context.signal})
  }
}
