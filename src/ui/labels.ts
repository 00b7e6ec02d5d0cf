// How a label and its backup are named in every command's result.
import type {BackupFacts} from '../operations/shared/latest-backup.js'
import type {LabelOutcome} from '../operations/shared/run.js'
import type {Notice} from '../system/notice.js'
import {countOf, formatAge} from '../system/quantities.js'
import {outStyle, plain} from './terminal.js'

export const labelName = (label: string): string => outStyle.bold(plain(label))

export function labelTitle({label, destination}: LabelOutcome): string {
  return `${labelName(label)} ${outStyle.dim(`(${plain(destination)})`)}`
}

/** A list comes before its label's summary, and without this would seem to belong to the label above. */
export const listHeading = (label: string): string => `In ${labelName(label)}:`

export function problemsSuffix(notices: readonly Notice[]): string {
  const problems = notices.filter((notice) => notice.level === 'problem').length
  return problems === 0 ? '' : outStyle.red(`, except for ${countOf(problems, 'problem')} named above`)
}

export function describeBackup({time, machine, thisMachine}: BackupFacts): string {
  return `${formatAge(time)} on ${plain(machine)}${thisMachine ? ' (this machine)' : ''}`
}
