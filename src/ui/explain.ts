import {basename} from 'node:path'
import type {Explanation, SourceVerdict} from '../operations/explain/explain.js'
import type {RuleCitation} from '../operations/explain/verdict.js'
import {sectionNamed} from '../sections/table.js'
import {formatNumber} from '../system/quantities.js'
import {labelName} from './labels.js'
import {SHOWS_ALL} from './long-lists.js'
import {printFailure, printNotices} from './notices.js'
import {outStyle, plain, plainPath, print} from './terminal.js'

const ANSWERS = {
  yes: outStyle.green('is backed up'),
  partly: outStyle.yellow('is partly backed up'),
  no: outStyle.red('is not backed up'),
  unknown: outStyle.yellow('could not be traced through every label'),
}

const LEFT_OUT_SHOWN = 10

interface View {
  configName: string
  verbose: boolean
}

function printFinding(label: string, destination: string, finding: SourceVerdict, {configName, verbose}: View): void {
  const at = (line: number): string => outStyle.dim(`(${configName}:${line})`)
  const cited = ({name, line, rebuildable}: RuleCitation): string =>
    `${plain(name)} ${at(line)}${rebuildable ? `, because ${plain(rebuildable.evidence)}` : ''}`
  const {section, from, to, line, message, storedPath, rule, leftOut = []} = finding
  print()
  print(`${labelName(label)}: ${sectionNamed(section).nouns.source} ${plain(`${from} -> ${to || '.'}`)} ${at(line)}`)
  print(`  ${plain(message)}`)
  if (storedPath !== undefined) print(plain(`  to: ${storedPath || '.'} in ${destination}`))
  if (rule) print(`  by: ${cited(rule)}`)
  const shown = verbose ? leftOut : leftOut.slice(0, LEFT_OUT_SHOWN)
  for (const each of shown) print(`  without ${plainPath(each.path)}: ${cited(each)}`)
  const more = leftOut.length - shown.length
  if (more > 0) print(`  and without ${formatNumber(more)} more ${SHOWS_ALL}`)
}

export function printExplanation(explanation: Explanation, verbose: boolean): void {
  const {path, backedUp, obstacle, target, labels} = explanation
  const all = labels.flatMap(({findings = []}) => findings)
  const isOnlyLink = backedUp === 'yes' && target?.backedUp === 'no'
  print(`${plainPath(path)} ${isOnlyLink ? outStyle.yellow('is backed up only as a link') : ANSWERS[backedUp]}.`)
  if (obstacle) print(plain(obstacle))
  else if (all.length === 0 && backedUp === 'no') print('No label has a mapping or app-config that covers it.')
  if (target) print(`Its target, ${plainPath(target.path)}, ${ANSWERS[target.backedUp]}.`)

  // A mapping that takes a few files from the home directory passes over nearly every path.
  const isPassedOver = ({outcome}: SourceVerdict): boolean => outcome === 'not-chosen'
  const isTelling = (finding: SourceVerdict): boolean => verbose || !isPassedOver(finding) || all.every(isPassedOver)
  const view = {configName: plain(basename(explanation.config)), verbose}
  for (const {label, destination, findings = [], notices, error} of labels) {
    for (const finding of findings.filter(isTelling)) printFinding(label, destination, finding, view)
    printNotices(notices, verbose)
    if (error) printFailure(error, label)
  }
}
