// When a replaced version's keep-days are over, for every kind of destination, given that any clock may be wrong:
// 1. Nothing is dated earlier than the latest time that the destination has seen.
// 2. Time has passed only when two runs in a row say so.
// 3. How far a machine's clock differs from the others', when it first writes here, is not time that has passed.
import {isJsonObject} from '../manifest/format.js'
import {DAY_MS} from '../system/quantities.js'

/** What one run's clock said, in ms since 1970, and the id of its machine. */
export interface ClockReading {
  time: number
  machine: string
}

/** What a destination remembers from run to run. It is the last run's reading, and all times are by that clock. */
export interface ClockRecord extends ClockReading {
  /** The latest time that two runs in a row have agreed on. */
  agreed: number
  /** The latest time that any run has given, unless the two runs after it showed that to be a jump. */
  latest: number
  /** How far ahead the other machines' clocks are. */
  ahead: Record<string, number>
}

/** For a destination that has no record: the reading of its last backup, and the newest date of anything in it. */
export function recordOf({time, machine}: ClockReading, newest = time): ClockRecord {
  return {time, machine, agreed: time, latest: Math.max(time, newest), ahead: {}}
}

export function isClockRecord(value: unknown): value is ClockRecord {
  if (!isJsonObject(value) || typeof value.machine !== 'string' || !isJsonObject(value.ahead)) return false
  return [value.time, value.agreed, value.latest, ...Object.values(value.ahead)].every(isTime)
}

/** Whether a `Date` can hold it, with room to spare. */
export function isTime(value: unknown): value is number {
  return typeof value === 'number' && Math.abs(value) < 1e14
}

/** One run's view of the time at a destination. Make one for each run: a second would confirm the first. */
export class KeepClock {
  /** To be stored for the next run, along with every date as `carry` gives it. */
  readonly record: ClockRecord
  /** The record is of another machine. */
  readonly hasMoved: boolean
  readonly #shift: number
  readonly #confirmed: number

  constructor(last: ClockRecord, {time, machine}: ClockReading) {
    this.hasMoved = machine !== last.machine
    const shift = this.hasMoved ? (last.ahead[machine] ?? time - last.latest) : 0
    const others = Object.entries({...last.ahead, [last.machine]: 0}).filter(([other]) => other !== machine)
    const [before, agreed] = [last.time + shift, last.agreed + shift]
    this.#shift = shift
    this.#confirmed = Math.min(time, before)
    this.record = {
      time,
      machine,
      agreed: Math.max(agreed, this.#confirmed),
      // A clock that is behind what was agreed is itself the wrong one, and corrects nothing.
      latest: Math.max(time, this.#confirmed >= agreed ? before : last.latest + shift),
      ahead: Object.fromEntries(others.map(([other, ahead]) => [other, ahead - shift])),
    }
  }

  /** The date of what this run replaces. */
  get now(): number {
    return this.record.latest
  }

  /** A date that was stored with the last record, as it stands in this run. */
  carry(date: number): number {
    return Math.min(date + this.#shift, this.now)
  }

  /** `date` comes from `now` or `carry`. */
  isExpired(date: number, keepDays: number): boolean {
    return keepDays === 0 || date + keepDays * DAY_MS <= this.#confirmed
  }

  /** Expired by this run's clock alone. If its record is stored, the next run can confirm that. */
  isDue(date: number, keepDays: number): boolean {
    return keepDays === 0 || date + keepDays * DAY_MS <= this.record.time
  }
}

/**
 * For a destination that keeps every run's reading, oldest first and ending with this run's: this run's clock, and the
 * date of what each of those runs replaced.
 */
export function replayClock(readings: readonly [ClockReading, ...ClockReading[]]): {clock: KeepClock; dates: number[]} {
  let clock = new KeepClock(recordOf(readings[0]), readings[0])
  const dates = [clock.now]
  for (const reading of readings.slice(1)) {
    clock = new KeepClock(clock.record, reading)
    for (const [index, date] of dates.entries()) dates[index] = clock.carry(date)
    dates.push(clock.now)
  }
  return {clock, dates}
}
