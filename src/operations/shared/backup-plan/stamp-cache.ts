// Each source's stamp when it was last stored, in the order of one manifest's entries. Losing it costs only time.
import fs from 'node:fs'
import type {Manifest} from '../../../manifest/entry.js'
import {isAbandonedWrite, writeAtomically} from '../../../system/atomic-write.js'
import {lstatIfPresent, namesIn, removeTree} from '../../../system/disk.js'
import {statePath} from '../../../system/state.js'

const ID_BYTES = 64

const folderOf = ({header}: Manifest): string => statePath('cache', `stamps-${header.series}`)
const idBytesOf = ({header}: Manifest): Buffer => Buffer.from(header.id.padEnd(ID_BYTES))

export function readStamps(manifest: Manifest): Float64Array {
  const stamps = new Float64Array(manifest.entries.length)
  try {
    const bytes = fs.readFileSync(`${folderOf(manifest)}/stamps`)
    const fits =
      bytes.length === ID_BYTES + stamps.byteLength && idBytesOf(manifest).equals(bytes.subarray(0, ID_BYTES))
    if (fits) new Uint8Array(stamps.buffer).set(bytes.subarray(ID_BYTES))
  } catch {
    // Without stamps, every file is read to see whether it has changed.
  }
  return stamps
}

/** How many entries the largest of this machine's backups has: a hint that can be had before any manifest is read. */
export function mostStamps(): number {
  const sizes = namesIn(statePath('cache')).map((name) => lstatIfPresent(statePath('cache', name, 'stamps'))?.size ?? 0)
  return Math.max(0, ...sizes) / Float64Array.BYTES_PER_ELEMENT
}

export function writeStamps(manifest: Manifest, stamps: readonly number[]): void {
  const folder = folderOf(manifest)
  try {
    for (const name of namesIn(folder).filter(isAbandonedWrite)) removeTree(`${folder}/${name}`)
    const bytes = Buffer.concat([idBytesOf(manifest), new Uint8Array(new Float64Array(stamps).buffer)])
    writeAtomically(`${folder}/stamps`, bytes, {durable: false})
  } catch {
    // The backup is safe by now, and must not be called failed for want of a cache.
  }
}
