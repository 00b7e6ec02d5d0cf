import {relative} from 'node:path'
import type {Finding} from '../operations/init/findings.js'
import type {InitQuestions, InitResult} from '../operations/init/init.js'
import {UsageError} from '../system/errors.js'
import {countOf, formatBytes} from '../system/quantities.js'
import {shellPath, shellWord} from '../system/shell-words.js'
import {printNotices} from './notices.js'
import {ask, isInteractive} from './prompts.js'
import {plain, plainPath, print, printAside, tableLines} from './terminal.js'

const GROUPS: Record<Finding['kind'], {heading: string; noun: string}> = {
  settings: {heading: 'Settings, as plain copies', noun: 'tool'},
  secrets: {heading: 'Keys and tokens, encrypted', noun: 'tool'},
  code: {heading: 'Code folders: only .env files, editor settings and unpushed work, encrypted', noun: 'folder'},
  personal: {heading: 'Folders, whole, encrypted', noun: 'folder'},
}
const KINDS = Object.keys(GROUPS) as Finding['kind'][]

function sizeOf({bytes, isLarger}: Finding): string {
  return bytes === undefined ? '' : `${isLarger ? 'over ' : ''}${formatBytes(bytes)}`
}

const rowOf = (finding: Finding): string[] => [
  plain(finding.name),
  sizeOf(finding),
  finding.isDrive ? 'a drive that is mounted here' : '',
]

function choose(findings: readonly Finding[], homeBytes?: number): Promise<Finding[]> {
  const rows = tableLines(findings.map(rowOf), [1])
  if (homeBytes !== undefined)
    printAside(
      `Your home holds ${formatBytes(homeBytes)} that is neither rebuildable nor synced.\nAll of it is saved, unless you untick one of its largest folders.`,
    )
  return ask(({checkbox, Separator}, context) => {
    const choices = KINDS.flatMap((kind) => {
      const group = findings.flatMap((value, index) => {
        const description = value.paths.map(plainPath).join('  ')
        return value.kind === kind ? {name: rows[index] ?? '', value, checked: value.chosen, description} : []
      })
      return group.length === 0 ? [] : [new Separator(GROUPS[kind].heading), ...group]
    })
    const renderSelectedChoices = (chosen: readonly unknown[]): string => `${chosen.length} of ${findings.length}`
    const pageSize = Math.max(7, (process.stderr.rows || 24) - 8)
    return checkbox(
      {message: 'What should be saved?', choices, pageSize, loop: false, theme: {style: {renderSelectedChoices}}},
      context,
    )
  })
}

const destination: InitQuestions['destination'] = (usual, syncedFolders, whyNot) => {
  printAside('Keep the backup where the next machine can reach it: a drive or a synced folder.')
  if (syncedFolders.length > 0) printAside(`Synced here: ${syncedFolders.map(plain).join(', ')}`)
  const validate = (answer: string): string | true => plain(whyNot(answer) ?? '') || true
  return ask(({input}, context) => input({message: 'Folder for the backup:', default: usual, validate}, context))
}

export function terminalQuestions(): InitQuestions {
  if (isInteractive()) return {choose, destination}
  throw new UsageError('init asks questions, and there is no terminal to ask them on.', [
    'To take the defaults, run the same command with --yes.',
  ])
}

function printLists({findings}: InitResult, verbose: boolean): void {
  for (const kind of KINDS) {
    const chosen = findings.filter((finding) => finding.kind === kind && finding.chosen)
    if (chosen.length > 0) print(`  ${kind}: ${countOf(chosen.length, GROUPS[kind].noun)}`)
    for (const path of verbose ? chosen.flatMap(({paths}) => paths) : []) print(`    ${plainPath(path)}`)
  }
}

function printWholeHome({findings, synced, totalBytes, freeBytes}: InitResult): void {
  const room = freeBytes === undefined ? '' : `\nThe destination has ${formatBytes(freeBytes)} free.`
  print(`It saves your whole home, except what is rebuildable or synced: ${formatBytes(totalBytes)}.${room}`)
  const largest = findings.filter(({kind, chosen}) => kind === 'personal' && chosen)
  for (const line of tableLines(largest.map(rowOf), [1])) print(`  ${line}`)
  for (const {root, service} of synced) print(`  left to ${plain(service)}: ${plainPath(root)}`)
}

export function printInit(result: InitResult, verbose: boolean): void {
  const {file, copy, labels, findings, notices} = result
  printNotices(notices, verbose)
  print(`Wrote ${plainPath(file)}`)
  if (copy) print(`Every backup keeps a copy of it at ${plainPath(copy)}`)
  if (result.lean) printLists(result, verbose)
  else printWholeHome(result)
  const left = findings.filter(({chosen}) => !chosen).map(({name}) => plain(name))
  if (left.length > 0) print(`  not saved: ${left.join(', ')}`)
  const rows = labels.map((each) => [
    `"${each.label}"`,
    `goes to ${plain(each.destination)}${each.encrypted ? ', encrypted' : ''}`,
  ])
  for (const line of tableLines(rows)) print(line)
  const nearby = relative('.', file)
  print(
    `\nRead it over, then run: computer-refresh backup ${nearby.startsWith('..') ? shellPath(file) : shellWord(nearby)}`,
  )
}
