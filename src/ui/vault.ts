import type {KeyDetails} from '../operations/keys.js'
import type {PruneDetails} from '../operations/prune.js'
import type {LabelOutcome, RunResult} from '../operations/shared/run.js'
import type {SnapshotsDetails} from '../operations/snapshots.js'
import {countOf, formatBytes, formatNumber, localTime} from '../system/quantities.js'
import {printLabels} from './notices.js'
import {outStyle, plain, print, printAside, tableLines} from './terminal.js'

export function titleOf({label, destination}: LabelOutcome): string {
  return `${outStyle.bold(plain(label))} ${outStyle.dim(`(${plain(destination)})`)}`
}

export function printSnapshots({labels}: RunResult<SnapshotsDetails>, verbose: boolean): void {
  printLabels(labels, verbose, (outcome) => {
    const {snapshots, history} = outcome
    print(titleOf(outcome))
    if (snapshots.length === 0) return print('  No backup yet.')
    const rows = snapshots.map(({id, time, machine, files, bytes}) => {
      return [id, localTime(new Date(time)), formatNumber(files), formatBytes(bytes), plain(machine)]
    })
    for (const line of tableLines([['id', 'time', 'files', 'size', 'machine'], ...rows], [2, 3])) print(`  ${line}`)
    if (!history) print(outStyle.dim('  Only an encrypted destination keeps earlier snapshots.'))
  })
}

export function printPruned({labels, dryRun}: RunResult<PruneDetails> & {dryRun: boolean}, verbose: boolean): void {
  printLabels(labels, verbose, (outcome) => {
    const {pruned, encrypted, keepDays} = outcome as PruneDetails
    print(titleOf(outcome))
    if (!encrypted) return print('  Nothing to prune: each backup clears up a plain destination itself.')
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
    if (outcome.key !== 'exported') return print(`${titleOf(outcome)}\n  ${KEY_RESULTS[outcome.key]}`)
    printAside(`Whoever has this key can read and alter ${plain(outcome.destination)}. Keep it off this computer.`)
  })
}
