import type {GroupOutcome, InstallDisplay} from '../operations/shared/todo/install.js'
import {isEmpty, type TodoList} from '../operations/shared/todo/list.js'
import type {TodoResult} from '../operations/todo.js'
import {withTilde} from '../system/paths.js'
import {formatNumber} from '../system/quantities.js'
import {printFirst, SHOWS_ALL} from './long-lists.js'
import {printNotices} from './notices.js'
import {isInteractive} from './prompts.js'
import {errStyle, outStyle, plain, plainLines, print, printAside} from './terminal.js'

const MOST_NAMED = 3
const MOST_LINES = 8

export function named(names: readonly string[], verbose: boolean): string {
  const shown = verbose ? names : names.slice(0, MOST_NAMED)
  const more = names.length - shown.length
  return `${shown.map(plain).join(', ')}${more > 0 ? ` and ${formatNumber(more)} more ${SHOWS_ALL}` : ''}`
}

const namedPaths = (paths: readonly string[], verbose: boolean): string =>
  named(
    paths.map((path) => withTilde(path)),
    verbose,
  )

/** Nothing is cut short here, since a person agrees to it. */
function groupLines({title, shown, undoable}: GroupOutcome, bold: (text: string) => string): string[] {
  const heading = `${bold(plain(title))} (undo ${undoable ? 'can take this back' : 'cannot remove packages'}):`
  return [heading, ...shown.flatMap((text) => plainLines(text).split('\n')).map((line) => `  ${line}`)]
}

/** `pause` clears the screen of anything that is being redrawn. */
export function installDisplay(pause?: () => Promise<void>): InstallDisplay {
  return {
    hasTerminal: isInteractive(),
    onOutput: (chunk) => void process.stderr.write(chunk),
    async onGroup(group) {
      await pause?.()
      for (const line of ['', ...groupLines(group, errStyle.bold)]) printAside(line)
    },
  }
}

export function printInstalled(groups: readonly GroupOutcome[] | undefined): void {
  if (groups?.length === 0) print('There is nothing to install or set.')
  for (const group of groups ?? []) {
    const {title, state, done, failed, undoable} = group
    if (state === 'planned' || state === 'unasked') for (const line of groupLines(group, outStyle.bold)) print(line)
    if (state !== 'run') continue
    const failures = failed.length > 0 ? `, ${formatNumber(failed.length)} failed` : ''
    print(`${outStyle.bold(plain(title))}: ${formatNumber(done.length)} ${undoable ? 'set' : 'installed'}${failures}`)
  }
}

function printLines(lines: readonly string[], indent: string, verbose: boolean): void {
  printFirst(lines, (line) => line, {indent, most: MOST_LINES, verbose})
}

function printSignIns(signIns: TodoList['signIn']): void {
  if (signIns.length > 0) print('  Sign in to these:')
  for (const way of new Set(signIns.map(({how}) => how))) {
    const names = signIns.filter(({how}) => how === way).map(({name}) => name)
    print(`    ${named(names, true)}: ${plain(way)}`)
  }
}

export function printUnavailable(unavailable: TodoList['unavailable'], verbose: boolean): void {
  if (unavailable.length > 0) print('  These cannot work here as they are:')
  const lines: string[] = []
  for (const {what, why, names, paths} of unavailable) {
    if (paths) print(`    ${plain(what)}: ${namedPaths(paths, verbose)}\n      ${plain(why)}`)
    else lines.push(`${plain(what)}: ${plain(why)}${names ? `: ${named(names, verbose)}` : ''}`)
  }
  printLines(lines, '    ', verbose)
}

/** With `isKept`, it says how to print it again. */
export function printTodoList(list: TodoList, isKept: boolean, verbose: boolean): void {
  if (isEmpty(list)) return
  const {install, signIn, unavailable, rebuild} = list
  print(`${outStyle.bold('To do')}${isKept ? ' (to see what is left: computer-refresh todo)' : ''}`)
  if (install.length > 0)
    print(
      `  Install these, ${isKept ? 'by hand or with: computer-refresh todo --install' : 'by hand or with --install:'}`,
    )
  for (const {title, items, commands, waitsFor} of install) {
    const names = commands.length > 0 || items.length === 1 ? '' : `: ${named(items, verbose)}`
    print(`    ${plain(title)}${names}${waitsFor ? ` (${plain(waitsFor)})` : ''}`)
    printLines(commands.map(plain), '      ', verbose)
  }
  printSignIns(signIn)
  printUnavailable(unavailable, verbose)
  if (rebuild.length > 0) print('  Rebuild these, which were not saved because they can be made again:')
  for (const {kind, advice, folders} of rebuild) {
    print(`    ${plain(kind)}: ${plain(advice)}`)
    print(`      ${namedPaths(folders, verbose)}`)
  }
}

export function printTodoResult({notices, install, todo, dryRun, undoId}: TodoResult, verbose: boolean): void {
  // What the notes say, the list says too.
  printNotices(
    notices.filter(({level}) => verbose || level !== 'note'),
    verbose,
  )
  printInstalled(install)
  if (todo && isEmpty(todo)) print('Nothing is left to do.')
  if (todo) printTodoList(todo, false, verbose)
  if (install && dryRun) print('Dry run: nothing was run.')
  if (undoId && install?.some(({undoable, state}) => undoable && state === 'run'))
    print('To take the settings back: computer-refresh undo')
}
