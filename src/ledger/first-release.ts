// Takes over the local state of release 1.0, which had a cache of stamps and a record of each restore in place of a ledger.

import fs from 'node:fs'
import type {Manifest} from '../manifest/entry.js'
import {ifPresent, namesIn, removeTree} from '../system/disk.js'
import {baseName} from '../system/paths.js'
import {readState, statePath} from '../system/state.js'

const ID_BYTES = 64

interface RestoreRecord {
  /** The backup's time. */
  time: string
  whole: boolean
  /** Stored paths. */
  paths: string[]
}

/** A record's name ends in `fresh` until a backup has taken it in, then `spent`, or `undone` after an undo. */
function recordsOf(series: string, stage: string): string[] {
  return namesIn(statePath('restored', series)).flatMap((name) =>
    name.endsWith(`.${stage}`) ? statePath('restored', series, name) : [],
  )
}

export interface FirstReleaseState {
  /** The id of a restore of this whole backup. */
  movedInBy: string | undefined
  restored: ReadonlySet<string>
  undone: ReadonlySet<string>
  stamps: Float64Array
}

export function readFirstReleaseState({header, entries}: Manifest): FirstReleaseState {
  const read = (stage: string): (RestoreRecord & {restore?: string})[] =>
    recordsOf(header.series, stage).flatMap((path) => {
      const record = readState<RestoreRecord>(path)
      return record ? {...record, restore: baseName(path).split('.')[0]} : []
    })
  // That release let a record vouch for later backups too, which it cannot.
  const fresh = read('fresh').filter(({time}) => time === header.time)
  const stamps = new Float64Array(entries.length)
  const cache = ifPresent(() => fs.readFileSync(statePath('cache', `stamps-${header.series}`, 'stamps')))
  const fits =
    cache?.length === ID_BYTES + stamps.byteLength && cache.toString('latin1', 0, ID_BYTES).trim() === header.id
  if (fits) cache.copy(new Uint8Array(stamps.buffer), 0, ID_BYTES)
  return {
    movedInBy: fresh.find(({whole}) => whole)?.restore,
    restored: new Set(fresh.flatMap(({paths}) => paths)),
    undone: new Set(read('undone').flatMap(({paths}) => paths)),
    stamps,
  }
}

/** Once the series has a ledger. */
export function removeFirstReleaseState(series: string): void {
  for (const path of [statePath('restored', series), statePath('cache', `stamps-${series}`)]) removeTree(path)
}

/** For an undo that comes before the series has a ledger. */
export function undoFirstReleaseRecords(restoreId: string): void {
  for (const series of namesIn(statePath('restored'))) {
    const own = (stage: string): string[] =>
      recordsOf(series, stage).filter((path) => baseName(path).startsWith(restoreId))
    for (const record of own('fresh')) removeTree(record)
    for (const record of own('spent')) fs.renameSync(record, record.replace(/spent$/, 'undone'))
  }
}
