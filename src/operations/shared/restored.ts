// What this machine has restored in place. It is how a backup tells a file that was deleted here from one that never
// came, and a machine that has moved in from one that is about to overwrite its predecessor's backup.
import fs from 'node:fs'
import {join} from 'node:path'
import type {Manifest} from '../../manifest/entry.js'
import {namesIn, removeTree} from '../../system/disk.js'
import {knownMachineId, readState, statePath, writeState} from '../../system/state.js'

/**
 * A record's file name ends in its stage: `fresh` until a backup has taken it into the manifest, then `spent`; and
 * `undone` if the restore is taken back after that, so that the next backup does not see its files as deleted.
 */
type Stage = 'fresh' | 'spent' | 'undone'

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
  undone: ReadonlySet<string>
}

function recordsIn(series: string, stage: Stage, restoreId = ''): string[] {
  const names = namesIn(statePath('restored', series)).filter(
    (name) => name.startsWith(restoreId) && name.endsWith(`.${stage}`),
  )
  return names.map((name) => statePath('restored', series, name))
}

function advance(record: string, stage: Stage): void {
  fs.renameSync(record, record.replace(/\w+$/, stage))
}

export function isFromThisMachine(manifest: Manifest): boolean {
  return manifest.header.machine.id === knownMachineId()
}

export function holdsForeignEntries(manifest: Manifest): boolean {
  if (!isFromThisMachine(manifest) || recordsIn(manifest.header.series, 'undone').length > 0) return true
  return manifest.entries.some((entry) => entry.inherited)
}

export function recordRestore(restoreId: string, {header}: Manifest, whole: boolean, paths: string[]): void {
  const record: RestoreRecord = {time: header.time, whole, paths}
  const folder = statePath('restored', header.series)
  writeState(join(folder, `${restoreId}.${namesIn(folder).length}.fresh`), record)
}

export function restoredHere({header}: Manifest): Restored {
  const read = (stage: Stage): RestoreRecord[] =>
    recordsIn(header.series, stage).flatMap((path) => readState<RestoreRecord>(path) ?? [])
  const records = read('fresh')
  return {
    movedIn: records.some((record) => record.whole && record.time === header.time),
    paths: new Set(records.flatMap((record) => record.paths)),
    undone: new Set(read('undone').flatMap((record) => record.paths)),
  }
}

export function noteUndone(restoreId: string): void {
  for (const series of namesIn(statePath('restored'))) {
    for (const record of recordsIn(series, 'fresh', restoreId)) removeTree(record)
    for (const record of recordsIn(series, 'spent', restoreId)) advance(record, 'undone')
  }
}

/** The new manifest says what this machine has had, so a record is needed only while its restore can be undone. */
export function noteBackedUp({header}: Manifest): void {
  for (const record of recordsIn(header.series, 'fresh')) advance(record, 'spent')
  const undoable = namesIn(statePath('undo'))
  const isExpired = (record: string): boolean => !undoable.some((restoreId) => record.includes(`/${restoreId}.`))
  for (const record of [...recordsIn(header.series, 'spent').filter(isExpired), ...recordsIn(header.series, 'undone')])
    removeTree(record)
}
