import type {RunResult} from '../operations/shared/run.js'
import type {Amount, StatsDetails} from '../operations/stats.js'
import {formatBytes, formatNumber} from '../system/quantities.js'
import {labelTitle} from './labels.js'
import {printLabels} from './notices.js'
import {outStyle, plainPath, print, tableLines} from './terminal.js'

const formatDollars = (dollars: number): string =>
  dollars > 0 && dollars < 0.005 ? '< $0.01' : `$${dollars.toFixed(2)}`

function notesOn({encrypted, hiddenBytes, price}: StatsDetails): string[] {
  const source = price?.asOf ? `B2's price as of ${price.asOf}; \`price-per-tb\` sets another` : 'from `price-per-tb`'
  return [
    encrypted
      ? '"stored" is the whole vault, with all snapshots; growth is an estimate.'
      : 'This is the latest backup, without replaced versions or compression.',
    ...(hiddenBytes > 0 ? [`${formatBytes(hiddenBytes)} of it is old versions that the store still keeps.`] : []),
    ...(price ? [`At $${price.dollarsPerTb} a TB: ${source}.`] : []),
  ]
}

export function printStats({labels}: RunResult<StatsDetails>, verbose: boolean): void {
  printLabels(labels, verbose, (outcome) => {
    const {encrypted, now, next, added, price} = outcome as StatsDetails
    const rowOf = (name: string, {files, bytes, storedBytes, dollarsPerMonth}: Amount, sign = ''): string[] => [
      name,
      ...[formatNumber(files), formatBytes(bytes), formatBytes(storedBytes)].map((cell) => sign + cell),
      dollarsPerMonth === undefined ? '' : formatDollars(dollarsPerMonth),
    ]
    const rows = [['', 'files', 'size', 'stored', price ? 'a month' : ''], rowOf('now', now)]
    if (next) rows.push(rowOf('after the next backup', next))
    if (added) rows.push(rowOf(`adding ${plainPath(added.path)}`, added, '+'))
    print(labelTitle(outcome))
    const shown = encrypted ? rows : rows.map((row) => row.toSpliced(3, 1))
    for (const line of tableLines(shown, [1, 2, 3, 4])) print(`  ${line}`)
    for (const note of notesOn(outcome)) print(outStyle.dim(`  ${note}`))
  })
}
