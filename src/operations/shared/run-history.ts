import type {Config, Label} from '../../config/types.js'
import {nameOf} from '../../destinations/address.js'
import {realPath} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'
import {withTilde} from '../../system/paths.js'
import {countOf} from '../../system/quantities.js'
import {readState, stateKey, statePath, writeState} from '../../system/state.js'
import type {LabelOutcome} from './run.js'
import {dueAfter} from './timetable.js'

/** Times are ISO 8601. */
export interface RunHistory {
  lastSuccess?: string
  /** `resolved` is set if a later backup did everything, or a restore has settled what was refused. */
  lastError?: {time: string; message: string; resolved?: true}
  nextRun?: string
  overdue: boolean
}

/** What local state knows of a label's runs. Times are in milliseconds since 1970. */
export interface RunRecord {
  succeededAt?: number
  failedAt?: number
  failure?: string
  /** The code of the error, if one stopped the run. */
  failureCode?: string
  /** If all that went wrong is that a few items were not saved, their paths. */
  unsaved?: string[]
  /** When `watch` first saw the label: its schedule counts from here until a backup succeeds. */
  watchedSince?: number
  /** When `watch` means to try again after a failure. */
  retryAt?: number
  prunedAt?: number
}

/** A run that is due takes a while to finish. */
const GRACE_MS = 15 * 60_000

const MOST_UNSAVED = 100

/** What `status` has found to be in the way of a backup now. */
export interface Hindrances {
  /** The backup is another machine's, and this one has not restored it. */
  isForeign: boolean
  /** Whether something at or below this path is still not in the backup as it is. */
  isUnsaved(path: string): boolean
}

function recordPath(config: Config, label: Label): string {
  return statePath('history', `${stateKey(realPath(config.file), label.name, nameOf(label.destination))}.json`)
}

export function readRecord(config: Config, label: Label): RunRecord {
  return readState<RunRecord>(recordPath(config, label)) ?? {}
}

export function updateRecord(config: Config, label: Label, changes: RunRecord): void {
  writeState(recordPath(config, label), {...readRecord(config, label), ...changes})
}

function changesFor({error, notices}: LabelOutcome, whole: boolean): RunRecord {
  const now = Date.now()
  if (error) return {failedAt: now, failure: error.message, failureCode: error.code, unsaved: undefined}
  const success = whole ? {succeededAt: now, retryAt: undefined} : {}
  const problems = notices.filter((notice) => notice.level === 'problem')
  const [first] = problems
  if (!first) return success
  const example = `${first.path === undefined ? '' : `${withTilde(first.path)}: `}${first.message}`
  const failure = `Done except for ${countOf(problems.length, 'item')}: ${example}`
  const paths = problems.flatMap(({path, message}) => (message.startsWith('not saved') ? (path ?? []) : []))
  const unsaved = paths.length === problems.length && paths.length <= MOST_UNSAVED ? paths : undefined
  return {...success, failedAt: now, failure, failureCode: undefined, unsaved}
}

/** A restore settles these without a backup. Of any other failure, only a backup can tell that it is over. */
function isSettled({failureCode, unsaved}: RunRecord, {isForeign, isUnsaved}: Hindrances): boolean {
  return !isForeign && (failureCode === 'OTHER_MACHINE' || unsaved?.some(isUnsaved) === false)
}

/** Called after every backup of a label but a dry run, scheduled or not. `whole` says that all sections ran. */
export function recordRun(config: Config, label: Label, outcome: LabelOutcome, whole: boolean): void {
  // Neither says anything about the backup's health.
  if (outcome.error?.code === 'INTERRUPTED' || outcome.error?.code === 'LOCKED') return
  try {
    updateRecord(config, label, changesFor(outcome, whole))
  } catch (error) {
    const message = `this run could not be noted for \`status\`: ${reasonOf(error)}`
    outcome.notices.push({level: 'warning', path: statePath('history'), message})
  }
}

const isoOf = (time: number | undefined): string | undefined =>
  time !== undefined && Number.isFinite(time) ? new Date(time).toISOString() : undefined

/** For `status`. A `nextRun` in the past is a run that `watch` will make as soon as it can. */
export function historyOf(config: Config, label: Label, hindrances?: Hindrances): RunHistory {
  const now = Date.now()
  const record = readRecord(config, label)
  const {succeededAt, failedAt, failure = '', watchedSince, retryAt = 0} = record
  const due = dueAfter(label.schedule, succeededAt ?? watchedSince ?? now)
  const resolved = (succeededAt ?? 0) > (failedAt ?? 0) || (hindrances && isSettled(record, hindrances)) || undefined
  const failedTime = isoOf(failedAt)
  return {
    lastSuccess: isoOf(succeededAt),
    lastError: failedTime === undefined ? undefined : {time: failedTime, message: failure, resolved},
    nextRun: isoOf(retryAt > now && due < Infinity ? retryAt : due),
    overdue: now > due + Math.min(GRACE_MS, label.schedule?.everyMs ?? GRACE_MS),
  }
}
