import type {DirectoryList} from '../operations/walk/list-directory.js'
import {countOf} from '../system/quantities.js'
import {printNotices} from './notices.js'
import {printPaths} from './path-list.js'
import {errStyle, plain, plainLines, printAside} from './terminal.js'

interface WalkView {
  verbose: boolean
  dryRun: boolean
  nullSeparated: boolean
  output?: string
}

export function printShellOutput(text: string): void {
  printAside(plainLines(text.replace(/\n$/, '')))
}

export function printWalk({paths, excluded, notices}: DirectoryList, view: WalkView): void {
  const count = countOf(paths.length, 'path')
  if (!view.dryRun && view.output === undefined) printPaths(paths, view.nullSeparated)
  if (view.verbose) for (const {path, rule} of excluded) printAside(errStyle.dim(plain(`excluded: ${path} (${rule})`)))
  printNotices(notices, view.verbose)
  if (view.dryRun) printAside(`Would list ${count}.`)
  else if (view.output !== undefined) printAside(`Wrote ${count} to ${plain(view.output)}.`)
}
