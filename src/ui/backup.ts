import type {BackupResult} from '../operations/backup/backup.js'
import type {Change, ChangeCounts} from '../operations/shared/backup-plan/changes.js'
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

export function describeChanges({folders, changedFolders, ...counts}: ChangeCounts): string {
  const parts = Object.entries(counts).flatMap(([change, count]) =>
    count === 0 ? [] : `${formatNumber(count)} ${change === 'lost' ? 'missing from the backup' : change}`,
  )
  if (parts.length === 0) return folders > 0 ? `${countOf(folders, 'folder')} changed` : 'nothing changed'
  return [...parts, ...(changedFolders > 0 ? [`${countOf(changedFolders, 'folder')} changed`] : [])].join(', ')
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
  printLabels(labels, verbose, ({label, destination, changes, counts, total, stored, notices, skipped}) => {
    if (skipped) return
    const listed = verbose || dryRun ? worthListing(changes) : []
    if (labels.length > 1 && listed.length > 0) say(listHeading(label))
    for (const change of listed) say(changeLine(change))
    say(
      `${outStyle.bold(plain(label))}: ${dryRun ? 'would be backed up' : 'backed up'} to ${plain(destination)}${problemsSuffix(notices)}`,
    )
    const links = total.links === 0 ? '' : ` and ${countOf(total.links, 'link')}`
    const copied = stored.files === 0 ? '' : `; ${formatBytes(stored.bytes)} ${dryRun ? 'to copy' : 'copied'}`
    say(`  ${countOf(total.files, 'file')}${links}, ${formatBytes(total.bytes)}: ${describeChanges(counts)}${copied}`)
  })
  if (dryRun) say('Dry run: nothing was written.')
}
