import type {LabelOutcome} from '../operations/shared/run.js'
import type {Failure} from '../system/errors.js'
import type {Notice} from '../system/notice.js'
import {formatNumber} from '../system/quantities.js'
import {SHOWS_ALL} from './long-lists.js'
import {errStyle, plain, plainLines, plainPath, printAside, wrapped} from './terminal.js'

const LEVEL_STYLES = {problem: errStyle.red, warning: errStyle.yellow, note: errStyle.dim}
/** Of warnings and notes that say the same about different paths. Problems are always all shown. */
const SHOWN_ALIKE = 10

export function printNotices(notices: readonly Notice[], verbose: boolean): void {
  const groups = new Map<string, Notice[]>()
  for (const notice of notices) {
    const key = `${notice.level} ${notice.fix ?? notice.message}`
    const group = groups.get(key) ?? []
    if (group.push(notice) === 1) groups.set(key, group)
  }
  for (const group of groups.values()) {
    const {level, fix} = group[0] as Notice
    const shown = verbose || level === 'problem' ? group : group.slice(0, SHOWN_ALIKE)
    for (const {path, message, paths = []} of shown) {
      const text = `${path === undefined ? '' : `${plainPath(path)}: `}${plain(message)}`
      printAside(`${LEVEL_STYLES[level](`${level}:`)} ${wrapped(text, level.length + 2)}`)
      for (const each of verbose ? paths : []) printAside(`    ${plainPath(each)}`)
    }
    if (shown.length < group.length)
      printAside(`  and ${formatNumber(group.length - shown.length)} more like it ${SHOWS_ALL}`)
    if (fix) printAside(errStyle.dim(`  ${wrapped(plain(fix), 2)}`))
  }
}

export function printFailure(failure: Failure, label?: string): void {
  // Only a report on a config file is laid out in lines; elsewhere a line break comes from a file name.
  const text = `${label === undefined ? '' : `${label}: `}${failure.message}`
  const message = failure.code === 'CONFIG' ? plainLines(text) : wrapped(plain(text), 'error: '.length)
  printAside(`${errStyle.red('error:')} ${message}`)
  for (const suggestion of failure.suggestions) printAside(`  ${wrapped(plain(suggestion), 2)}`)
}

/** For each label: its notices, then its error or whatever `printDetails` says of it. */
export function printLabels<Outcome extends LabelOutcome>(
  labels: readonly Outcome[],
  verbose: boolean,
  printDetails: (outcome: Required<Outcome>) => void,
): void {
  for (const outcome of labels) {
    printNotices(outcome.notices, verbose)
    if (outcome.error) printFailure(outcome.error, outcome.label)
    else printDetails(outcome as Required<Outcome>)
  }
}
