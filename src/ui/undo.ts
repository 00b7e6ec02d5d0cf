import {KEEP_JOURNAL_DAYS} from '../operations/shared/journal/tidy.js'
import type {RestoreList, RestoreSummary, UndoResult} from '../operations/undo.js'
import {countOf, formatAge, formatNumber} from '../system/quantities.js'
import {printNotices} from './notices.js'
import {plain, plainPath, print, tableLines} from './terminal.js'
import {named} from './todo.js'

const DETAILS_ONLY = 'only modes, times or attributes'

function remarksOn({settings, packages, detailsOnly, damaged, finished, partlyUndone}: RestoreSummary): string {
  return [
    settings > 0 && countOf(settings, 'setting'),
    packages > 0 && countOf(packages, 'package'),
    detailsOnly && DETAILS_ONLY,
    damaged ? 'damaged' : !finished && 'cut short',
    partlyUndone && 'partly undone',
  ]
    .filter(Boolean)
    .join(', ')
}

export function printRestoreList({restores, notices}: RestoreList): void {
  printNotices(notices, true)
  const rows = restores.map((restore) => [
    restore.id,
    formatAge(restore.time),
    formatNumber(restore.created),
    formatNumber(restore.replaced),
    remarksOn(restore),
  ])
  const lines =
    rows.length === 0
      ? ['There is no restore to undo.']
      : tableLines([['ID', 'WHEN', 'CREATED', 'REPLACED', ''], ...rows], [2, 3])
  for (const line of lines) print(line)
}

export function printChosenRestore(restore: RestoreSummary): void {
  const {id, time, created, replaced, within, settings, packages, detailsOnly} = restore
  const what = `created ${countOf(created, 'file')} and replaced ${formatNumber(replaced)}`
  print(`About to undo the restore that ran ${formatAge(time)} (${id}).`)
  if (within) print(`It ${what} in ${plainPath(within)}.`)
  if (detailsOnly) print(`It changed ${DETAILS_ONLY}.`)
  if (settings > 0) print(`It changed ${countOf(settings, 'setting')}.`)
  if (packages > 0) print(`It installed ${countOf(packages, 'package')}, which undo cannot remove.`)
}

export function printUndo(
  {restore, removed, returned, edited, failed, steps, notices, remaining, keptIn}: UndoResult,
  verbose: boolean,
): void {
  printNotices(notices, verbose)
  for (const path of verbose ? removed : []) print(`  removed   ${plainPath(path)}`)
  for (const path of returned) print(`  put back  ${plainPath(path)}`)
  for (const name of steps.returned) print(`  put back  ${plain(name)}`)
  const left = edited.length + failed.length + steps.edited.length + steps.failed.length
  print(
    `Undid ${restore.damaged ? 'what could be read of ' : ''}the restore that ran ${formatAge(restore.time)}: ${formatNumber(returned.length + steps.returned.length)} put back, ${formatNumber(removed.length)} removed${removed.length > restore.created ? ' (counting folders)' : ''}${left > 0 ? `, ${formatNumber(left)} left (named above)` : ''}`,
  )
  if (steps.staying.length > 0) print(`Packages cannot be undone, so these stay: ${named(steps.staying, verbose)}`)
  if (keptIn) {
    print(`What the restore had written is kept for ${KEEP_JOURNAL_DAYS} days in ${plainPath(keptIn)}`)
    print('Each file is there under its original path. If you want one, copy it back.')
  }
  if (remaining > 0) print(`${countOf(remaining, 'other restore')} can still be undone: computer-refresh undo --list`)
}
