import type {BackupResult} from '../operations/backup/backup.js'
import type {Stored} from '../operations/shared/backup-plan/apply.js'
import {countOf, formatBytes} from '../system/quantities.js'
import {changeLine, describeChanges, worthListing} from './changes.js'
import {labelName, listHeading, problemsSuffix} from './labels.js'
import {printLabels} from './notices.js'
import {plain, print, printAside} from './terminal.js'

function describeStored({files, bytes, addedBytes}: Stored, dryRun: boolean): string {
  if (files === 0) return ''
  if (addedBytes !== undefined) return `; ${formatBytes(bytes)} read, ${formatBytes(addedBytes)} added to the vault`
  return `; ${formatBytes(bytes)} ${dryRun ? 'to back up' : 'copied'}`
}

/** `stdoutTaken` says that stdout carries a zip. */
export function printBackup({labels, dryRun}: BackupResult, verbose: boolean, stdoutTaken: boolean): void {
  const say = stdoutTaken ? printAside : print
  printLabels(labels, verbose, (outcome) => {
    const {label, destination, changes, counts, total, stored, notices, skipped, takenOverFrom} = outcome
    if (skipped) return
    const listed = verbose || dryRun ? [...worthListing(changes)] : []
    if (labels.length > 1 && listed.length > 0) say(listHeading(label))
    for (const change of listed) say(`  ${changeLine(change)}`)
    say(
      `${labelName(label)}: ${dryRun ? 'would be backed up' : 'backed up'} to ${plain(destination)}${problemsSuffix(notices)}`,
    )
    const links = total.links === 0 ? '' : ` and ${countOf(total.links, 'link')}`
    const isTakenOver = takenOverFrom !== undefined
    const changed = describeChanges(counts, !dryRun) ?? (isTakenOver ? 'no file changed' : 'nothing changed')
    say(
      `  ${countOf(total.files, 'file')}${links}, ${formatBytes(total.bytes)}: ${changed}${describeStored(stored, dryRun)}`,
    )
    if (isTakenOver)
      say(`  This machine ${dryRun ? 'would take' : 'has taken'} the backup over from ${plain(takenOverFrom)}.`)
  })
  if (dryRun) say('Dry run: nothing was written.')
}
