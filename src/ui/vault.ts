import type {KeyDetails} from '../operations/keys.js'
import type {PruneDetails} from '../operations/prune.js'
import type {RunResult} from '../operations/shared/run.js'
import type {SnapshotsDetails} from '../operations/snapshots.js'
import {countOf, formatBytes, formatNumber, localTime} from '../system/quantities.js'
import {labelTitle} from './labels.js'
import {printLabels} from './notices.js'
import {outStyle, plain, print, printAside, tableLines} from './terminal.js'

export function printSnapshots({labels}: RunResult<SnapshotsDetails>, verbose: boolean): void {
  printLabels(labels, verbose, (outcome) => {
    const {snapshots, history} = outcome
    print(labelTitle(outcome))
    if (snapshots.length === 0) return print('  No backup yet.')
    const rows = snapshots.map(({id, time, machine, files, bytes, stranded}) => {
      return [
        id,
        localTime(new Date(time)),
        formatNumber(files),
        formatBytes(bytes),
        plain(machine) + (stranded ? '  (stranded)' : ''),
      ]
    })
    for (const line of tableLines([['id', 'time', 'files', 'size', 'machine'], ...rows], [2, 3])) print(`  ${line}`)
    if (!history) print(outStyle.dim('  Only an encrypted destination keeps earlier snapshots.'))
  })
}

function printExpired(expired: PruneDetails['expired'], keepDays: number, dryRun: boolean): void {
  const {files = 0, bytes = 0, due = 0} = expired ?? {}
  const versions = `${countOf(files, 'earlier version')} (${formatBytes(bytes)})`
  if (files === 0) print(`  Nothing to prune in this plain destination (keep-days: ${keepDays}).`)
  else
    print(`  ${dryRun ? 'Would remove' : 'Removed'} ${versions} from this plain destination (keep-days: ${keepDays}).`)
  if (due > 0) print(`  The next run removes ${formatNumber(due)} more, if its clock agrees that keep-days are over.`)
}

export function printPruned({labels, dryRun}: RunResult<PruneDetails> & {dryRun: boolean}, verbose: boolean): void {
  printLabels(labels, verbose, (outcome) => {
    const {pruned, expired, encrypted, keepDays} = outcome as PruneDetails
    print(labelTitle(outcome))
    if (!encrypted) return printExpired(expired, keepDays, dryRun)
    if (!pruned) return print('  No backup yet.')
    const {snapshotsRemoved, snapshotsKept, packsRemoved, packsRewritten, bytesFreed} = pruned
    const kept = `${countOf(snapshotsKept, 'snapshot')} kept (keep-days: ${keepDays})`
    if (snapshotsRemoved + packsRemoved + packsRewritten + bytesFreed === 0)
      return print(`  Nothing to prune; ${kept}.`)
    const [remove, rewrite, free] = dryRun ? ['Would remove', 'rewrite', 'free about'] : ['Removed', 'rewrote', 'freed']
    const removed = `${countOf(snapshotsRemoved, 'snapshot')} and ${countOf(packsRemoved, 'pack')}`
    print(`  ${remove} ${removed}, ${rewrite} ${countOf(packsRewritten, 'pack')}, ${free} ${formatBytes(bytesFreed)}.`)
    print(`  ${kept}.`)
  })
}

/** Rejects if the key did not get out, as on a full disk, so that it never counts as exported. */
export function printKey(vault: string, identityFile: string): Promise<void> {
  return new Promise((resolve, reject) => {
    const text = `# computer-refresh vault: ${plain(vault)}\n${identityFile}`
    process.stdout.write(text, (error) => (error ? reject(error) : resolve()))
  })
}

const KEY_RESULTS = {
  created: 'The vault is ready for its first backup.',
  imported: 'This machine now has the key.',
  protected: 'The new passphrase is set. An exported key still works.',
}

export function printKeyResults({labels}: RunResult<KeyDetails>, verbose: boolean): void {
  printLabels(labels, verbose, (outcome) => {
    if (outcome.key !== 'exported') return print(`${labelTitle(outcome)}\n  ${KEY_RESULTS[outcome.key]}`)
    printAside(`Whoever has this key can read and alter ${plain(outcome.destination)}. Keep it off this computer.`)
  })
}
