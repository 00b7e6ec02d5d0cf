import type {RestoreSummary, UndoResult} from '../operations/undo.js'
import {countOf, formatAge, formatNumber} from '../system/quantities.js'
import {printNotices} from './notices.js'
import {plainPath, print, tableLines} from './terminal.js'

export function printRestoreList(restores: readonly RestoreSummary[]): void {
  const rows = restores.map(({id, time, created, replaced, finished}) => [
    id,
    formatAge(time),
    formatNumber(created),
    formatNumber(replaced),
    finished ? '' : 'cut short',
  ])
  const lines =
    rows.length === 0
      ? ['There is no restore to undo.']
      : tableLines([['ID', 'WHEN', 'CREATED', 'REPLACED', ''], ...rows], [2, 3])
  for (const line of lines) print(line)
}

export function printUndo(
  {restore, removed, returned, edited, failed, notices, remaining}: UndoResult,
  verbose: boolean,
): void {
  printNotices(notices, verbose)
  for (const path of verbose ? removed : []) print(`  removed   ${plainPath(path)}`)
  for (const path of returned) print(`  put back  ${plainPath(path)}`)
  const left = edited.length + failed.length
  print(
    `Undid the restore of ${formatAge(restore.time)}: ${formatNumber(returned.length)} put back, ${formatNumber(removed.length)} removed${left > 0 ? `, ${formatNumber(left)} left (named above)` : ''}`,
  )
  if (remaining > 0) print(`${countOf(remaining, 'other restore')} can still be undone: computer-refresh undo --list`)
}
