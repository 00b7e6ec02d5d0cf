import type {Match} from '../operations/search.js'
import type {RunResult} from '../operations/shared/run.js'
import {formatBytes} from '../system/quantities.js'
import {printLabels} from './notices.js'
import {plain, print, printAside, tableLines} from './terminal.js'

export function printSearch({labels}: RunResult<{matches: Match[]}>, glob: string, verbose: boolean): void {
  const rows: string[][] = []
  printLabels(labels, verbose, ({label, matches}) => {
    for (const {path, size, modified} of matches)
      rows.push([
        plain(label),
        modified?.slice(0, 10) ?? '',
        size === undefined ? 'link' : formatBytes(size),
        plain(path),
      ])
  })
  for (const line of tableLines(rows, [2])) print(line)
  if (rows.length === 0 && labels.some(({error}) => !error))
    printAside(`Nothing in the backup matches ${plain(glob)}. For part of a name, write '*part*'.`)
}
