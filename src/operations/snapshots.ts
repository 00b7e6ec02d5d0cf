import type {Config} from '../config/types.js'
import type {Destination} from '../destinations/destination.js'
import {SnapshotHistory} from '../destinations/vault/snapshots/history.js'
import {Vault} from '../destinations/vault/vault.js'
import {isFileEntry, type ManifestHeader} from '../manifest/entry.js'
import {mountedDestination} from './shared/drive-guard.js'
import {configOf, forEachLabel, type RunOptions, type RunResult} from './shared/run.js'

interface SnapshotSummary {
  id: string
  time: string
  machine: string
  files: number
  bytes: number
  /** It is no ancestor of the latest, and holds files that are nowhere else. Prune keeps it. */
  stranded?: true
}

export interface SnapshotsDetails {
  /** False where only the latest backup is kept whole. */
  history: boolean
  /** Oldest first. */
  snapshots: SnapshotSummary[]
}

function summaryOf({id, time, machine}: ManifestHeader, files: number, bytes: number): SnapshotSummary {
  return {id, time, machine: machine.name, files, bytes}
}

async function snapshotsIn(destination: Destination): Promise<SnapshotsDetails> {
  if (destination instanceof Vault) {
    const objects = await destination.open()
    if (!objects) return {history: true, snapshots: []}
    const history = new SnapshotHistory(objects)
    const heads = await history.heads()
    const stranded = heads.some(Boolean) ? (await history.verdicts()).stranded : []
    const snapshots = heads.flatMap((head, index): SnapshotSummary[] => {
      const isStranded = stranded.some(({branch}) => branch.tip === history.snapshots[index])
      return head ? [{...summaryOf(head.header, head.files, head.bytes), ...(isStranded && {stranded: true})}] : []
    })
    return {history: true, snapshots: snapshots.reverse()}
  }
  const manifest = (await destination.read())?.manifest
  const files = manifest?.entries.filter(isFileEntry) ?? []
  const bytes = files.reduce((sum, {size}) => sum + size, 0)
  return {history: false, snapshots: manifest ? [summaryOf(manifest.header, files.length, bytes)] : []}
}

export async function listSnapshots(
  config: Config | string,
  options: RunOptions = {},
): Promise<RunResult<SnapshotsDetails>> {
  return forEachLabel(await configOf(config), options, async (run) => snapshotsIn(await mountedDestination(run)))
}
