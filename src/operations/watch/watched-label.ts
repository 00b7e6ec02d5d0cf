import type {Config, Label} from '../../config/types.js'
import {isEncrypted} from '../../destinations/address.js'
import {ifAble} from '../../system/errors.js'
import {DAY_MS} from '../../system/quantities.js'
import {type RunRecord, readRecord, updateRecord} from '../shared/run-history.js'
import {dueAfter, isScheduled} from '../shared/timetable.js'
import {Changes} from './changes.js'
import type {WatchEvent} from './events.js'
import type {Job, JobResult, RunJob} from './jobs.js'

const FIRST_RETRY_MS = 5000
const LONGEST_RETRY_MS = 15 * 60_000
const PRUNE_RETRY_MS = 3_600_000

export interface Surroundings {
  runJob: RunJob
  signal: AbortSignal
  emit(event: WatchEvent): void
  /** Something may be due sooner than was planned. */
  wake(): void
}

export interface Step {
  at: number
  run(): Promise<void>
}

/** One label under `watch`: what it has to do next, and when. */
export class WatchedLabel {
  readonly #changes: Changes | undefined
  /** What this process has noted, so that it keeps time even where local state cannot be written. */
  readonly #own: RunRecord = {}
  /** A backup was called for outside the timetable: by `--now`, or by a change. */
  #wanted = false
  #failures = 0
  #failedAt = 0
  #pruneRetryAt = 0
  #fingerprint: string | undefined

  constructor(
    public config: Config,
    readonly label: Label,
    private readonly around: Surroundings,
  ) {
    const onPolling = (reason: string): void => around.emit({event: 'polling', label: label.name, reason})
    this.#changes = label.schedule?.continuous ? new Changes(around.wake, onPolling) : undefined
    // Whatever changed while nothing was watching is found by a backup at the start.
    this.#wanted = this.#changes !== undefined
    const since = this.#saved().watchedSince ?? Date.now()
    if (isScheduled(label)) this.#note({watchedSince: since, retryAt: undefined})
  }

  backUpNow(): void {
    this.#wanted = true
  }

  backupAt(): number {
    // Read each time, as a manual backup counts too.
    const saved = this.#saved().succeededAt
    const isNewer = saved !== undefined && saved > (this.#own.succeededAt ?? 0) && saved <= Date.now()
    const last = (isNewer ? saved : (this.#own.succeededAt ?? saved)) ?? this.#own.watchedSince ?? Date.now()
    if (isNewer && saved > this.#failedAt) this.#failures = 0
    const due = this.#wanted ? Date.now() : dueAfter(this.label.schedule, last)
    return this.#failures > 0 && this.#failedAt <= Date.now() ? this.#retryAt() : due
  }

  /** In order of precedence, among those that are due. */
  steps(): Step[] {
    const backup = {at: this.backupAt(), run: () => this.#backUp()}
    if (this.#failures > 0) return [backup]
    const survey = {at: this.#changes?.surveyAt ?? Infinity, run: () => this.#survey()}
    return [backup, survey, {at: this.#pruneAt(), run: () => this.#prune()}]
  }

  close(): void {
    this.#changes?.close()
  }

  #retryAt(): number {
    return this.#failedAt + Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** (this.#failures - 1))
  }

  #pruneAt(): number {
    const {succeededAt, prunedAt = 0} = {...this.#saved(), ...this.#own}
    if (!isEncrypted(this.label.destination) || !isScheduled(this.label) || succeededAt === undefined) return Infinity
    return Math.max(prunedAt > Date.now() ? 0 : prunedAt + DAY_MS, this.#pruneRetryAt)
  }

  async #survey(): Promise<void> {
    const run = async (suspects: string[]) => (await this.#run('survey', suspects)).survey
    const fingerprint = (await this.#changes?.survey(run))?.fingerprint
    // If the survey failed, the backup will say why.
    if (fingerprint === undefined || fingerprint !== this.#fingerprint) this.backUpNow()
    this.#fingerprint = fingerprint
  }

  async #backUp(): Promise<void> {
    if (this.#changes && !this.#wanted) this.#changes.forgetIgnored()
    // The watches are in place before the backup reads anything, so no change falls between the two.
    if (this.#changes && (!this.#wanted || this.#fingerprint === undefined)) await this.#survey()
    if (this.around.signal.aborted) return
    const start = Date.now()
    const result = await this.#run('backup')
    const {error} = result
    if (error) {
      this.#failures++
      this.#failedAt = Date.now()
      const crash = error.code === 'CRASHED' ? {failedAt: Date.now(), failure: error.message} : {}
      if (!this.around.signal.aborted) this.#save({...crash, retryAt: this.#retryAt()})
    } else {
      this.#failures = 0
      this.#wanted = false
      this.#own.succeededAt = Date.now()
    }
    this.#report('backup', result, start, this.backupAt())
  }

  async #prune(): Promise<void> {
    const start = Date.now()
    const result = await this.#run('prune')
    if (!result.error) this.#note({prunedAt: Date.now()})
    else {
      this.#pruneRetryAt = Date.now() + PRUNE_RETRY_MS
      if (!this.around.signal.aborted) this.#save({failedAt: Date.now(), failure: `Pruning: ${result.error.message}`})
    }
    this.#report('prune', result, start, this.#pruneAt())
  }

  #run(kind: Job['kind'], suspects?: string[]): Promise<JobResult> {
    return this.around.runJob({kind, config: this.config, label: this.label.name, suspects}, this.around.signal)
  }

  #report(event: 'backup' | 'prune', result: JobResult, start: number, next: number): void {
    const nextRun = next < Infinity && !this.around.signal.aborted ? new Date(next).toISOString() : undefined
    this.around.emit({event, label: this.label.name, ...result, durationMs: Date.now() - start, nextRun})
  }

  #note(changes: RunRecord): void {
    Object.assign(this.#own, changes)
    this.#save(changes)
  }

  #save(changes: RunRecord): void {
    // Each backup says so if local state cannot be written.
    ifAble(() => updateRecord(this.config, this.label, changes))
  }

  #saved(): RunRecord {
    return ifAble(() => readRecord(this.config, this.label)) ?? {}
  }
}
