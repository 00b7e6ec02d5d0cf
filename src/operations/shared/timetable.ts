import type {Config, Label, Schedule} from '../../config/types.js'
import {UsageError} from '../../system/errors.js'
import {selectLabels} from './run.js'

/** How often a `continuous` label is backed up though no change was seen. */
const FULL_PASS_MS = 3_600_000

/** Date takes the first of a time that comes twice, and moves one that the clocks skip on by the length of the jump. */
function nextOccurrence({hour, minute}: Schedule['daily'][number], after: number): number {
  const day = new Date(after)
  for (let days = -1; ; days++) {
    const time = new Date(day.getFullYear(), day.getMonth(), day.getDate() + days, hour, minute).getTime()
    if (time > after) return time
  }
}

/**
 * When the run after one at `last` is due. Counting from the last run, and not from now, is what makes any number of
 * missed times exactly one catch-up. Infinity if the schedule names no time.
 */
export function dueAfter(schedule: Schedule | undefined, last: number): number {
  if (!schedule) return Infinity
  const due = Math.min(
    ...schedule.daily.map((time) => nextOccurrence(time, last)),
    last + (schedule.everyMs ?? Infinity),
    schedule.continuous ? last + FULL_PASS_MS : Infinity,
  )
  // The clock has been set back, and must not hold backups up until it gets there again.
  return due < Infinity && last > Date.now() + 60_000 ? Date.now() : due
}

export function isScheduled({schedule}: {schedule?: Schedule}): boolean {
  return dueAfter(schedule, 0) < Infinity
}

/** The chosen labels that have a schedule; there must be one. */
export function scheduledLabels(config: Config, names: readonly string[] | undefined): Label[] {
  const labels = selectLabels(config, names).filter(isScheduled)
  if (labels.length > 0) return labels
  throw new UsageError(`No ${names ? 'chosen ' : ''}label in ${config.file} has a schedule.`, [
    "Add one to a label: schedule: {daily: ['12:00']}, schedule: {every: 30m} or schedule: {continuous: true}",
  ])
}
