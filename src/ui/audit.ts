import type {Account, Fate} from '../operations/audit/account.js'
import {FATES} from '../operations/audit/account.js'
import type {AuditResult} from '../operations/audit/audit.js'
import {type Finding, firstFew} from '../sections/finding.js'
import {countOf, formatBytes} from '../system/quantities.js'
import {outStyle, plain, plainPath, print, tableLines, wrapped} from './terminal.js'

/** At two lines each, as many as fit a screen with the account and the verdict. */
const SHOWN = 7
const NAMED = 3

const HEADINGS: Record<Finding['kind'], string> = {
  'no-backup': 'no backup',
  damaged: 'damaged',
  stranded: 'stranded',
  unchecked: 'unchecked',
  'same-disk': 'same disk',
  key: 'key',
  changed: 'changed',
  repository: 'unpushed',
  uncovered: 'uncovered',
  link: 'link',
  settings: 'settings',
  secret: 'secret',
}
const HEADING_WIDTH = 10

/** The first of every kind, then the second of each, and so on while there is room. */
function fitToScreen(findings: readonly Finding[]): Finding[] {
  const counts = new Map<string, number>()
  const ranked = findings.map((finding) => {
    const rank = counts.get(finding.kind) ?? 0
    counts.set(finding.kind, rank + 1)
    return {finding, rank}
  })
  const chosen = ranked.sort((a, b) => a.rank - b.rank).slice(0, Math.max(SHOWN, counts.size))
  const shown = new Set(chosen.map(({finding}) => finding))
  return findings.filter((finding) => shown.has(finding))
}

const fitted = (text: string, used = 0): string => wrapped(text, used, process.stdout)

function printFinding({kind, label, path, subject: word, message, fix}: Finding): void {
  const subject = path === undefined ? plain(word ?? label ?? '') : plainPath(path)
  const said = fitted(`: ${plain(message)}`, HEADING_WIDTH + subject.length)
  print(`${outStyle.red(HEADINGS[kind].padEnd(HEADING_WIDTH))}${outStyle.bold(subject)}${said}`)
  print(`${outStyle.dim('  fix:')} ${outStyle.cyan(fitted(plain(fix), '  fix: '.length))}`)
}

const FATE_WORDS: Record<Fate, string> = {
  saved: 'saved',
  pushed: 'pushed',
  synced: 'synced',
  rebuildable: 'rebuildable',
  letGo: 'let go',
  atRisk: 'at risk',
}

function printAccount(account: Account): void {
  const rows = FATES.map((fate) => [
    FATE_WORDS[fate],
    countOf(account[fate].files, 'file ', 'files'),
    formatBytes(account[fate].bytes),
  ])
  for (const [index, line] of tableLines(rows, [1, 2]).entries()) {
    const isAlarming = FATES[index] === 'atRisk' && account.atRisk.files > 0
    print(`  ${isAlarming ? outStyle.red(line) : line}`)
  }
}

export function printAudit(result: AuditResult, verbose: boolean): void {
  const {safe, account, findings, unjudged, letGo, ignored} = result
  const shown = verbose ? findings : fitToScreen(findings)
  for (const finding of shown) printFinding(finding)
  if (shown.length > 0) print()
  printAccount(account)
  const list = (items: string[]): string => firstFew(items, verbose ? items.length : NAMED)
  if (letGo.length > 0) print(outStyle.dim(fitted(`Let go: ${list(letGo.map(plainPath))}`)))
  if (ignored.length > 0)
    print(outStyle.dim(fitted(`Ignored, as you asked: ${list([...new Set(ignored)].map(plain))}`)))
  if (safe || verbose) {
    print('This check cannot judge everything:')
    for (const sentence of unjudged) print(`  ${fitted(plain(sentence), 2)}`)
  }
  if (safe) {
    print(`${outStyle.green.bold('Safe to wipe.')} No file in the home directory is at risk.`)
    return
  }
  const more = shown.length < findings.length ? ` (${shown.length} shown; --verbose shows all)` : ''
  print(`${outStyle.red.bold('Do not wipe yet:')} ${countOf(findings.length, 'thing')} to settle${more}.`)
  if (findings.some(({paths}) => paths))
    print(outStyle.dim('To save or let go of them from one checklist, run this again with --review.'))
}
