import {loadConfig} from '../../config/load.js'
import type {Config, Label} from '../../config/types.js'
import {realPath, statIfAble} from '../../system/disk.js'
import {errorCode, RefreshError, toFailure} from '../../system/errors.js'
import type {LeaseLock} from '../../system/lease-lock.js'
import {acquireLock} from '../../system/lock.js'
import {stampOf} from '../../system/stamp.js'
import {stateKey, statePath} from '../../system/state.js'
import {selectLabels} from '../shared/run.js'
import {scheduledLabels} from '../shared/timetable.js'
import type {WatchEvent} from './events.js'
import type {RunJob} from './jobs.js'
import {type Surroundings, WatchedLabel} from './watched-label.js'

/** Timers stand still while a laptop sleeps, so no wait is longer than this before the clock is read again. */
const TICK_MS = 2000
/** How soon a manual run, a new time zone or a clock that was set back is taken into account. */
const REPLAN_MS = 60_000
/** An editor may still be writing, and half a file can be a valid one. */
const EDIT_PAUSE_MS = 300

export interface WatchOptions {
  labels?: readonly string[]
  /** Back up every chosen label first, scheduled or not. */
  now?: boolean
  signal: AbortSignal
  runJob: RunJob
  onEvent(event: WatchEvent): void
}

function versionOf(file: string): number | undefined {
  const stats = statIfAble(file)
  return stats && stampOf(stats)
}

/** Node looks the zone up again only when TZ is touched, and laptops travel. */
function refreshTimeZone(): void {
  if (process.env.TZ === undefined) delete process.env.TZ
}

/** Runs whatever is due among the labels, and reloads the YAML file when it is edited. */
class Watcher {
  readonly #around: Surroundings
  #labels: WatchedLabel[] = []
  #planIsStale = false
  #endNap = (): void => {}

  constructor(
    readonly file: string,
    private version: number | undefined,
    private readonly options: WatchOptions,
  ) {
    const wake = (): void => {
      this.#planIsStale = true
      this.#endNap()
    }
    this.#around = {runJob: options.runJob, signal: options.signal, emit: options.onEvent, wake}
  }

  async run(config: Config): Promise<void> {
    const {signal} = this.options
    signal.addEventListener('abort', this.#around.wake)
    try {
      this.#adopt(config, 'started')
      while (!signal.aborted) {
        await this.#reloadIfEdited()
        refreshTimeZone()
        const plans = this.#labels.map((label) => ({label, steps: label.steps()}))
        const now = Date.now()
        const due = plans.find(({steps}) => steps.some((step) => step.at <= now))
        if (signal.aborted) return
        if (due) {
          // To the back of the queue, so that a label that is always due cannot starve the others.
          this.#labels = [...this.#labels.filter((label) => label !== due.label), due.label]
          await due.steps.find((step) => step.at <= now)?.run()
        } else await this.#waitUntil(Math.min(...plans.flatMap(({steps}) => steps.map((step) => step.at))))
      }
    } finally {
      signal.removeEventListener('abort', this.#around.wake)
      for (const label of this.#labels) label.close()
    }
  }

  /** A label that is as it was keeps its watches and its count of failures. */
  #adopt(config: Config, event: 'started' | 'reloaded'): void {
    const chosen = selectLabels(config, this.options.labels)
    const before = this.#labels
    this.#labels = chosen.map((label) => {
      const same = before.find((each) => each.label.name === label.name && each.label.savedText === label.savedText)
      return same ? Object.assign(same, {config}) : new WatchedLabel(config, label, this.#around)
    })
    for (const label of before) if (!this.#labels.includes(label)) label.close()
    if (event === 'started' && this.options.now) for (const label of this.#labels) label.backUpNow()
    const labels = this.#labels
      .map((each) => ({label: each.label.name, at: Math.max(each.backupAt(), Date.now())}))
      .flatMap(({label, at}) => (at < Infinity ? {label, nextRun: new Date(at).toISOString()} : []))
    this.options.onEvent({event, file: config.file, labels})
  }

  async #reloadIfEdited(): Promise<void> {
    const version = versionOf(this.file)
    if (version === this.version) return
    await new Promise((resolve) => setTimeout(resolve, EDIT_PAUSE_MS))
    if (versionOf(this.file) !== version) return
    this.version = version
    try {
      this.#adopt(await loadConfig(this.file), 'reloaded')
    } catch (error) {
      this.options.onEvent({event: 'rejected', error: toFailure(error)})
    }
  }

  async #waitUntil(time: number): Promise<void> {
    const start = Date.now()
    const end = Math.min(time, start + REPLAN_MS)
    this.#planIsStale = false
    for (let now = start; now >= start && now < end; now = Date.now()) {
      if (this.#planIsStale || versionOf(this.file) !== this.version) return
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, Math.min(TICK_MS, end - now))
        this.#endNap = () => {
          clearTimeout(timer)
          resolve()
        }
      })
    }
  }
}

async function claim(config: Config, labels: readonly Label[]): Promise<LeaseLock> {
  const key = stateKey(realPath(config.file), ...labels.map((label) => label.name))
  try {
    return await acquireLock(statePath('watchers', key), config.file)
  } catch (error) {
    if (errorCode(error) !== 'LOCKED') throw error
    const holder = /\(.*?\)/.exec(toFailure(error).message)?.[0] ?? ''
    throw new RefreshError(
      'ALREADY_WATCHING',
      `Another \`watch\` ${holder} is running the schedules of ${config.file}.`,
      ['If it is the background service, see: computer-refresh service status CONFIG'],
    )
  }
}

/** Runs the schedules, one job at a time, until `signal` aborts. Only a bad start throws. */
export async function watch(file: string, options: WatchOptions): Promise<void> {
  const version = versionOf(file)
  const config = await loadConfig(file)
  const lock = await claim(config, scheduledLabels(config, options.labels))
  await new Watcher(config.file, version, options).run(config).finally(() => lock.release())
  options.onEvent({event: 'stopped'})
}
