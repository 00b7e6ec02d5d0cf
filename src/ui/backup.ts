import type {BackupResult} from '../operations/backup/backup.js'
import type {Change} from '../operations/shared/backup-plan/changes.js'
import type {Notice} from '../system/notice.js'
import {countOf, formatBytes, formatNumber} from '../system/quantities.js'
import {printLabels} from './notices.js'
import {outStyle, plain, plainPath, print, printAside} from './terminal.js'

const CHANGE_STYLES = {new: outStyle.green, changed: outStyle.yellow, gone: outStyle.red, lost: outStyle.magenta}

/** Folders are left out where what is in them is listed anyway. */
export function worthListing(changes: readonly Change[]): Change[] {
  const parents = new Set(
    changes.some((change) => change.type === 'directory')
      ? changes.map(({path}) => path.slice(0, path.lastIndexOf('/')))
      : [],
  )
  return changes.filter(({type, change, path}) => type !== 'directory' || change === 'changed' || !parents.has(path))
}

export function changeLine({change, type, source}: Change): string {
  return `  ${CHANGE_STYLES[change](change.padEnd(7))}  ${plainPath(source)}${type === 'directory' ? '/' : ''}`
}

export function describeChanges(changes: readonly Change[]): string {
  const counts = {new: 0, changed: 0, gone: 0, lost: 0}
  for (const {change, type} of changes) if (type !== 'directory') counts[change]++
  const parts = Object.entries(counts).flatMap(([change, count]) =>
    count === 0 ? [] : `${formatNumber(count)} ${change === 'lost' ? 'missing from the backup' : change}`,
  )
  const folders = changes.filter(({type, change}) => type === 'directory' && change === 'changed').length
  if (parts.length > 0) return [...parts, ...(folders > 0 ? [`${countOf(folders, 'folder')} changed`] : [])].join(', ')
  return changes.length > 0 ? `${countOf(changes.length, 'folder')} changed` : 'nothing changed'
}

/** A list comes before its label's summary, and without this would seem to belong to the label above. */
export const listHeading = (label: string): string => `In ${outStyle.bold(plain(label))}:`

export function problemsSuffix(notices: readonly Notice[]): string {
  const problems = notices.filter((notice) => notice.level === 'problem').length
  return problems === 0 ? '' : outStyle.red(`, except for ${countOf(problems, 'problem')} named above`)
}

/** `stdoutTaken` says that stdout carries a zip. */
export function printBackup({labels, dryRun}: BackupResult, verbose: boolean, stdoutTaken: boolean): void {
  const say = stdoutTaken ? printAside : print
  printLabels(labels, verbose, ({label, destination, changes, total, stored, notices, skipped}) => {
    if (skipped) return
    const listed = verbose || dryRun ? worthListing(changes) : []
    if (labels.length > 1 && listed.length > 0) say(listHeading(label))
    for (const change of listed) say(changeLine(change))
    say(
      `${outStyle.bold(plain(label))}: ${dryRun ? 'would be backed up' : 'backed up'} to ${plain(destination)}${problemsSuffix(notices)}`,
    )
    const links = total.links === 0 ? '' : ` and ${countOf(total.links, 'link')}`
    const copied = stored.files === 0 ? '' : `; ${formatBytes(stored.bytes)} ${dryRun ? 'to copy' : 'copied'}`
    say(`  ${countOf(total.files, 'file')}${links}, ${formatBytes(total.bytes)}: ${describeChanges(changes)}${copied}`)
  })
  if (dryRun) say('Dry run: nothing was written.')
}
