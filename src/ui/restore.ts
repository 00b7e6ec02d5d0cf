import type {RestoreResult} from '../operations/restore/restore.js'
import type {RestoreChange, RestoreDetails} from '../operations/restore/restore-run.js'
import {countOf, formatNumber} from '../system/quantities.js'
import {describeBackup, labelName, listHeading, problemsSuffix} from './labels.js'
import {printFirst} from './long-lists.js'
import {printLabels, printNotices} from './notices.js'
import {printOtherSystem} from './other-system.js'
import {outStyle, plain, plainLines, plainPath, print} from './terminal.js'
import {printInstalled, printTodoList, printUnavailable} from './todo.js'

/** `done` heads a file's line, and the others follow a count. */
const ACTIONS = {
  create: {style: outStyle.green, done: 'created', counted: 'created', planned: 'to create'},
  replace: {style: outStyle.yellow, done: 'replaced', counted: 'replaced', planned: 'to replace'},
  update: {
    style: outStyle.dim,
    done: 'updated',
    counted: 'given their mode, time or attributes',
    planned: 'to get their mode, time or attributes',
  },
  keep: {style: outStyle.cyan, done: 'kept', counted: 'kept though they differ', planned: 'to keep though they differ'},
  remove: {style: outStyle.red, done: 'removed', counted: 'removed as stale', planned: 'to remove as stale'},
}
const DIFF_STYLES: Record<string, (text: string) => string> = {
  '+': outStyle.green,
  '-': outStyle.red,
  '@': outStyle.cyan,
}
const MOST_LISTED = 20

function printDiff(target: string, diff: string): void {
  print(outStyle.bold(`--- ${plainPath(target)} (here)\n+++ ${plainPath(target)} (backup)`))
  for (const line of plainLines(diff).replace(/\n$/, '').split('\n')) print(DIFF_STYLES[line.charAt(0)]?.(line) ?? line)
}

/** Such a change is always named; new files and details only on request. */
const wasThere = ({action}: RestoreChange): boolean => action !== 'create' && action !== 'update'

export function printRestoreChanges(changes: readonly RestoreChange[], planned: boolean): void {
  for (const {action, type, target, diff} of changes) {
    const {style, done} = ACTIONS[action]
    print(`  ${style((planned ? action : done).padEnd(8))}  ${plainPath(target)}${type === 'directory' ? '/' : ''}`)
    if (diff) printDiff(target, diff)
  }
}

export function describeRestoreChanges(
  {changes, unlisted = 0, unchanged}: Pick<RestoreDetails, 'changes' | 'unlisted' | 'unchanged'>,
  planned: boolean,
): string {
  const counts = {create: unlisted, replace: 0, update: 0, keep: 0, remove: 0}
  for (const {action, type} of changes)
    if (type !== 'directory' || action === 'replace' || action === 'keep') counts[action]++
  const parts = Object.entries(counts).flatMap(([action, count]) =>
    count === 0
      ? []
      : `${formatNumber(count)} ${ACTIONS[action as keyof typeof counts][planned ? 'planned' : 'counted']}`,
  )
  if (unchanged > 0) parts.push(`${formatNumber(unchanged)} already identical`)
  return parts.join(', ') || 'no files to restore'
}

function printFiles(heading: string, files: readonly string[], verbose: boolean): void {
  if (files.length === 0) return
  print(`  ${heading}:`)
  printFirst(files, plainPath, {indent: '    ', most: MOST_LISTED, verbose})
}

function printOldHome({homes, files, rewritten, left}: RestoreDetails['oldHome'], verbose: boolean): void {
  const home = plain(homes.join(' or '))
  if (rewritten) printFiles(`Rewrote ${home} in ${countOf(files.length, 'file')}`, files, verbose)
  const others = rewritten ? left : files
  const count = countOf(
    others.length,
    `${rewritten ? 'other ' : ''}file mentions`,
    `${rewritten ? 'other ' : ''}files mention`,
  )
  printFiles(`${count} the old home, ${home}`, others, verbose)
  if (others.length > 0)
    print(
      `  ${rewritten ? 'Documents, and files that git tracks, are left as they were. ' : ''}To change ${others.length === 1 ? 'it' : 'them'}, run the restore again with --rewrite-home.`,
    )
}

function printRepositories({repositories}: RestoreDetails, dryRun: boolean): void {
  const words = {cloned: dryRun ? 'to clone' : 'cloned', exists: 'already there', failed: 'not cloned'}
  for (const {action, path} of repositories) print(`  ${words[action]}: ${plainPath(path)}`)
}

export function printRestore(result: RestoreResult, verbose: boolean): void {
  const {labels, dryRun, notices, undoId, install, todo, goOn} = result
  printLabels(labels, verbose, (outcome) => {
    const {label, destination, backup, changes} = outcome
    const listed = changes.filter((change) => verbose || dryRun || wasThere(change))
    if (labels.length > 1 && listed.length > 0) print(listHeading(label))
    printRestoreChanges(listed, dryRun)
    print(
      `${labelName(label)}: ${dryRun ? 'would be restored' : 'restored'} from ${plain(destination)}${problemsSuffix(outcome.notices)}`,
    )
    print(`  backed up ${describeBackup(backup)}: ${describeRestoreChanges(outcome, dryRun)}`)
    printOldHome(outcome.oldHome, verbose)
    if (outcome.otherSystem) printOtherSystem(outcome.otherSystem, dryRun)
    printRepositories(outcome, dryRun)
  })
  printNotices(notices, verbose)
  printInstalled(install)
  if (todo) printTodoList(todo, !dryRun, verbose)
  else
    printUnavailable(
      labels.flatMap(({otherSystem}) => otherSystem?.unusable ?? []),
      verbose,
    )
  if (dryRun) print('Dry run: nothing was written.')
  const except = install?.some(({undoable, done}) => !undoable && done.length > 0) ? ', except for its packages' : ''
  if (undoId) print(`To take this restore back${except}: computer-refresh undo`)
  if (goOn) print(plain(goOn.advice))
}
