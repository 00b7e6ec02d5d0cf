import type {AuditResult} from '../operations/audit/audit.js'
import {type Finding, firstFew} from '../sections/finding.js'
import {countOf, formatBytes} from '../system/quantities.js'
import {wrapped} from './notices.js'
import {outStyle, plain, plainPath, print} from './terminal.js'

/** At two lines each, as many as fit a screen of 24 with the verdict. */
const SHOWN = 8
const NAMED = 3

const HEADINGS: Record<Finding['kind'], string> = {
  'no-backup': 'no backup',
  damaged: 'damaged',
  unchecked: 'unchecked',
  'same-disk': 'same disk',
  key: 'key',
  changed: 'changed',
  repository: 'unpushed',
  uncovered: 'uncovered',
  link: 'link',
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

function printFinding({kind, label, path, message, fix}: Finding): void {
  const subject = path === undefined ? plain(label ?? '') : plainPath(path)
  const said = fitted(`: ${plain(message)}`, HEADING_WIDTH + subject.length)
  print(`${outStyle.red(HEADINGS[kind].padEnd(HEADING_WIDTH))}${outStyle.bold(subject)}${said}`)
  print(`${outStyle.dim('  fix:')} ${outStyle.cyan(fitted(plain(fix), '  fix: '.length))}`)
}

function printSmall(small: AuditResult['small'], verbose: boolean): void {
  const items = small.map(
    ({path, files, bytes}) =>
      `${plainPath(path)} (${files > 1 ? `${countOf(files, 'file')}, ` : ''}${formatBytes(bytes)})`,
  )
  const hint = items.length > NAMED ? ' (--verbose shows all)' : ''
  if (verbose) print(['Small, and in no label:', ...items].join('\n  '))
  else print(fitted(`Small, and in no label: ${firstFew(items, NAMED)}${hint}`))
}

export function printAudit(result: AuditResult, verbose: boolean): void {
  const {safe, findings, small, ignored, labels, repositories} = result
  const shown = verbose ? findings : fitToScreen(findings)
  for (const finding of shown) printFinding(finding)
  const list = (items: string[]): string => firstFew(items, verbose ? items.length : NAMED)
  if (small.length > 0) printSmall(small, verbose)
  if (ignored.length > 0) print(outStyle.dim(fitted(`Ignored, as you asked: ${list(ignored.map(plain))}`)))
  if (safe) {
    const what = `${countOf(labels.length, 'label')}, ${countOf(repositories, 'repository', 'repositories')}`
    print(`${outStyle.green.bold('Safe to wipe.')} Checked ${what} and the home directory.`)
    return
  }
  const more = shown.length < findings.length ? ` (${shown.length} shown; --verbose shows all)` : ''
  print(`${outStyle.red.bold('Do not wipe yet:')} ${countOf(findings.length, 'thing')} to settle${more}.`)
  print(outStyle.dim('To let something go, list it on a label: audit: {ignore: [~/Downloads]}'))
}
