// The one lock protocol, for folders, rclone remotes and vaults. Each contender writes a record of its own and then looks
// for others, so it needs neither links nor advisory locks. A record that has not been renewed for a while is removed by
// the next contender, so the holder must check before any step that relies on the lock.
import {setTimeout as sleep} from 'node:timers/promises'
import {ifAble, RefreshError} from './errors.js'
import {takingTurns} from './in-turn.js'
import {isRunning, type ProcessMark, thisProcess} from './processes.js'

const RENEW_MS = 60_000
const SILENCE_MS = 10 * 60_000
const HALF_WRITTEN_MS = 1000
const PATIENCE_MS = 3000
/** On a slow remote, one look can take all of the patience. */
const FEWEST_LOOKS = 3

export interface LockRecord {
  name: string
  /** When it was last written, in ms since 1970. */
  time: number
}

/** `unknown` has gone since it was listed, or is under a key that this machine lacks. */
export type LockOwner = ProcessMark | 'half-written' | 'unknown'

/** Where the records of one lock are kept. */
export interface LockRecords {
  /** What the lock guards, and where the records are, as they are named to people. */
  readonly guarded: string
  readonly where: string
  /** Silence ends a lock even if its process is known to be running. */
  readonly evictsSleepers?: boolean
  readonly signal?: AbortSignal
  newName(): string
  write(name: string, owner: ProcessMark): Promise<void>
  /** `isRenewal` is set for a listing that may come in the middle of the run's other work. */
  list(isRenewal?: boolean): Promise<LockRecord[]>
  read(name: string): Promise<LockOwner>
  /** Succeeds if it is already gone. */
  remove(name: string): Promise<void>
  /** Renews a record in place, where that cannot bring back one that was removed. */
  touch?(name: string): Promise<void>
  /** Is told of records that could not be removed, so that later processes need not wait for them. */
  abandon?(names: readonly string[]): void
}

/** Records that this process is done with but could not remove, as when the network went. They hold nobody up. */
const abandoned = new Set<string>()

export function parseLockOwner(text: string | undefined): LockOwner {
  return text === undefined ? 'unknown' : (ifAble(() => JSON.parse(text) as ProcessMark | null) ?? 'half-written')
}

/** In words. Undefined for a record that is dead at `now`. */
export async function holderOf(records: LockRecords, record: LockRecord, now: number): Promise<string | undefined> {
  // A drive's times come from its writers' clocks, so a dead lock can be dated in the future.
  const silence = Math.abs(now - record.time)
  const isRecent = silence < SILENCE_MS
  if (abandoned.has(record.name) || (records.evictsSleepers && !isRecent)) return undefined
  const owner = await records.read(record.name)
  if (owner === 'half-written') return silence < HALF_WRITTEN_MS ? 'just starting' : undefined
  if (owner === 'unknown') return isRecent ? 'unknown' : undefined
  return (isRunning(owner) ?? isRecent) ? `process ${owner.pid} on ${owner.host}` : undefined
}

async function firstHolder(records: LockRecords, listed: LockRecord[], now: number): Promise<string | undefined> {
  return (await Promise.all(listed.map((record) => holderOf(records, record, now)))).find(Boolean)
}

async function waitUntilFree(records: LockRecords, findHolder: () => Promise<string | undefined>): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS
  for (let looks = 1, holder = await findHolder(); holder !== undefined; looks++, holder = await findHolder()) {
    if (looks >= FEWEST_LOOKS && Date.now() > deadline) {
      throw new RefreshError('LOCKED', `Another run (${holder}) is using ${records.guarded}.`, [
        'Wait for it to finish, then run this again.',
        `The lock of a run on another machine lapses ten minutes after that run ends or falls asleep. It is in ${records.where}.`,
      ])
    }
    await sleep(20 + Math.random() * 100 * Math.min(looks, 4), undefined, {signal: records.signal})
  }
}

/** For readers, who may be unable to write there: waits briefly for a writer, then throws LOCKED. */
export function waitForWriter(records: LockRecords): Promise<void> {
  return waitUntilFree(records, async () => firstHolder(records, await records.list(), Date.now()))
}

/** One run's hold on a lock, which it renews until `release`. */
export class LeaseLock {
  /** When the lock was taken, by the clock that dates the records. */
  takenAt = 0
  /** The record that has been there without a break, or else the lock is lost. */
  #held: string | undefined
  /** Every record that may have been written and is not yet removed. */
  readonly #written = new Set<string>()
  #renewedAt = 0
  readonly #inTurn = takingTurns()
  #timer: NodeJS.Timeout | undefined

  constructor(private readonly records: LockRecords) {}

  /** Waits briefly for another holder, then throws LOCKED. A dead run's record is cleared. */
  async acquire(): Promise<this> {
    try {
      await waitUntilFree(this.records, async () => {
        const holder = await this.#contend()
        if (holder !== undefined) await this.#removeAllBut(undefined)
        return holder
      })
    } catch (error) {
      await this.release()
      throw error
    }
    // A renewal that fails is made up for by the next, or found out by `assertHeld`.
    this.#timer = setInterval(() => this.#inTurn(() => this.#renew()).catch(() => {}), RENEW_MS).unref()
    return this
  }

  /** Throws if another run took over meanwhile, as happens when a laptop sleeps. */
  assertHeld(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#isLapsing()) await this.#renew()
      if (await this.#isStillListed()) return
      throw new RefreshError(
        'LOCK_LOST',
        `This run lost its lock on ${this.records.guarded}: it was paused for too long, or the drive went away.`,
        ['Earlier backups are intact. Run the command again.'],
      )
    })
  }

  /** As `assertHeld`, at no cost while the lock is too fresh for anyone to have taken. */
  async assertFresh(): Promise<void> {
    if (this.#held === undefined || this.#isLapsing()) await this.assertHeld()
  }

  /** Writes a second record and removes it, to find out early whether anything can be removed there. */
  tryRemoving(): Promise<void> {
    return this.#inTurn(() => this.#write().then(() => this.#removeAllBut(this.#held)))
  }

  /** Never throws: a record that stays behind is cleared by this machine's next run, and lapses for the others. */
  async release(): Promise<void> {
    clearInterval(this.#timer)
    await this.#inTurn(() => this.#removeAllBut(undefined)).catch(() => {
      for (const name of this.#written) abandoned.add(name)
      this.records.abandon?.([...this.#written])
      this.#written.clear()
    })
  }

  /** Who has the lock, or undefined if this run now does. */
  async #contend(): Promise<string | undefined> {
    const {records} = this
    this.#renewedAt = Date.now()
    this.#held = await this.#write()
    // The second listing shows whether a holder renewed its lock just before the removal.
    for (const hasCleared of [false, true]) {
      const listed = await records.list()
      const own = listed.find(({name}) => name === this.#held)
      if (!own) return 'which has just taken it'
      this.takenAt = own.time
      const rivals = listed.filter((record) => record !== own)
      const holder = await firstHolder(records, rivals, own.time)
      if (holder !== undefined || rivals.length === 0) return holder
      if (!hasCleared) for (const {name} of rivals) await records.remove(name)
    }
    return 'which has ended, but whose lock cannot be removed'
  }

  /** A new record counts only if the old one outlasted its writing. */
  async #renew(): Promise<void> {
    if (this.#held === undefined) return
    const started = Date.now()
    await this.records.touch?.(this.#held)
    const fresh = this.records.touch ? this.#held : await this.#write()
    const isHeld = await this.#isStillListed(true)
    if (isHeld) this.#renewedAt = started
    await this.#removeAllBut(isHeld ? fresh : undefined)
  }

  async #isStillListed(isRenewal = false): Promise<boolean> {
    if (!(await this.records.list(isRenewal)).some(({name}) => name === this.#held)) this.#held = undefined
    return this.#held !== undefined
  }

  #isLapsing(): boolean {
    return Date.now() - this.#renewedAt > SILENCE_MS / 2
  }

  async #write(): Promise<string> {
    const name = this.records.newName()
    this.#written.add(name)
    await this.records.write(name, thisProcess())
    return name
  }

  async #removeAllBut(held: string | undefined): Promise<void> {
    this.#held = held
    for (const name of this.#written) {
      if (name === held) continue
      await this.records.remove(name)
      this.#written.delete(name)
    }
  }
}
