// What this machine has restored in place. It is how a backup tells a file that was deleted here from one that never
// came, and a machine that has moved in from one that is about to overwrite its predecessor's backup.
import {join} from 'node:path'
import type {Manifest} from '../manifest/entry.js'
import {namesIn, removeTree} from '../system/disk.js'
import {knownMachineId, readState, statePath, writeState} from '../system/state.js'

interface RestoreRecord {
  /** The backup's time, which a repair leaves as it is. */
  time: string
  /** False if globs picked only some of it. */
  whole: boolean
  paths: string[]
}

export interface Restored {
  /** This very backup has been restored here, not just files from it. */
  movedIn: boolean
  paths: ReadonlySet<string>
}

export function isFromThisMachine(manifest: Manifest): boolean {
  return manifest.header.machine.id === knownMachineId()
}

export function holdsForeignEntries(manifest: Manifest): boolean {
  return !isFromThisMachine(manifest) || manifest.entries.some((entry) => entry.inherited)
}

export function recordRestore(restoreId: string, {header}: Manifest, whole: boolean, paths: string[]): void {
  const record: RestoreRecord = {time: header.time, whole, paths}
  const folder = statePath('restored', header.series)
  writeState(join(folder, `${restoreId}.${namesIn(folder).length}.json`), record)
}

export function restoredHere({header}: Manifest): Restored {
  const folder = statePath('restored', header.series)
  const records = namesIn(folder).flatMap((name) => readState<RestoreRecord>(join(folder, name)) ?? [])
  return {
    movedIn: records.some((record) => record.whole && record.time === header.time),
    paths: new Set(records.flatMap((record) => record.paths)),
  }
}

/** After an undo. */
export function forgetRestore(restoreId: string): void {
  for (const series of namesIn(statePath('restored'))) {
    const names = namesIn(statePath('restored', series)).filter((name) => name.startsWith(`${restoreId}.`))
    for (const name of names) removeTree(statePath('restored', series, name))
  }
}

/** After a backup, whose manifest now says what this machine has had. */
export function forgetRestoresOf({header}: Manifest): void {
  removeTree(statePath('restored', header.series))
}
