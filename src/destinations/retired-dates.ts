import type {ManifestHeader} from '../manifest/entry.js'
import {isJsonObject, type JsonObject} from '../manifest/format.js'
import {ifAble} from '../system/errors.js'
import {sha256Of} from '../system/ids.js'
import {knownMachineId, machineId} from '../system/machine-id.js'
import {isSafeRelativePath} from '../system/paths.js'
import {localTime} from '../system/quantities.js'
import {readState, stateKey, statePath, writeState} from '../system/state.js'
import {isClockRecord, isTime, KeepClock, recordOf} from './keep-days.js'

function jsonOf(text = ''): JsonObject {
  const json: unknown = ifAble(() => JSON.parse(text))
  return isJsonObject(json) && json.version === 1 ? json : {}
}

/** If the text is absent or damaged, there are none. */
export function datesIn(text: string | undefined): Map<string, number> {
  const {retired} = jsonOf(text)
  const isValid = (row: [string, unknown]): row is [string, number] => isSafeRelativePath(row[0]) && isTime(row[1])
  return new Map(Object.entries(isJsonObject(retired) ? retired : {}).filter(isValid))
}

/** When each of a label's previous versions in a mirror or zip was replaced, and this run's clock to judge them by. */
export class RetiredDates {
  /** By a name inside `previous/`, in ms since 1970. */
  readonly dates = new Map<string, number>()
  readonly #clock: KeepClock
  readonly #isNewMachine: boolean
  readonly #notePath: string
  readonly #noteKey: string

  /**
   * `stored` is the text that the destination has at `where`, and `header` is of its latest backup. `named` are all the
   * versions with the dates in their names, where those tell more than the text may.
   */
  constructor(
    where: string,
    public stored: string | undefined,
    header: ManifestHeader | undefined,
    readonly keepDays: number,
    named?: ReadonlyMap<string, number>,
  ) {
    this.#notePath = statePath('keep-days', `${stateKey(where)}.json`)
    this.#noteKey = sha256Of(`${header?.id} ${stored}`)
    const note = readState<{key: string; text: string}>(this.#notePath)
    const text = note?.key === this.#noteKey ? note.text : stored
    const known = datesIn(text)
    const dates = named ? [...named].map(([name, date]) => [name, known.get(name) ?? date] as const) : [...known]
    const reading = {time: Date.now(), machine: knownMachineId() ?? ''}
    const lastBackup = header ? {time: Date.parse(header.time), machine: header.machine.id} : reading
    const {clock} = jsonOf(text)
    const newest = dates.reduce((latest, [, date]) => Math.max(latest, date), lastBackup.time)
    // A version that the text lacks was retired by a release that keeps no clock.
    const last = isClockRecord(clock) && dates.every(([name]) => known.has(name)) ? clock : recordOf(lastBackup, newest)
    this.#clock = new KeepClock(last, reading)
    this.#isNewMachine = this.#clock.hasMoved && last.ahead[reading.machine] === undefined
    for (const [name, date] of dates) this.dates.set(name, this.#clock.carry(date))
  }

  get now(): number {
    return this.#clock.now
  }

  /** The names whose keep-days are over. */
  expired(): string[] {
    return [...this.dates].filter(([, date]) => this.#clock.isExpired(date, this.keepDays)).map(([name]) => name)
  }

  /** Those that will have expired, too, if the next run agrees with this one. */
  due(): string[] {
    const isDue = (date: number): boolean =>
      this.#clock.isDue(date, this.keepDays) && !this.#clock.isExpired(date, this.keepDays)
    return [...this.dates].filter(([, date]) => isDue(date)).map(([name]) => name)
  }

  text(): string {
    const clock = {...this.#clock.record, machine: machineId()}
    return JSON.stringify({version: 1, retired: Object.fromEntries(this.dates), clock})
  }

  /** Keeps this run's clock reading for the next in local state, as the destination may have no room for it. */
  note(): void {
    if (this.due().length === 0 && !(this.#isNewMachine && this.dates.size > 0)) return
    writeState(this.#notePath, {key: this.#noteKey, text: this.text()})
  }
}

/** By this machine's time zone. */
export const dayOf = (date: number): string => localTime(new Date(date)).slice(0, 10)
