import {isEncrypted, nameOf} from '../../destinations/address.js'
import type {Destination} from '../../destinations/destination.js'
import {INCOMING_PREFIX, labelFolder} from '../../destinations/mirror/layout.js'
import {isFileEntry} from '../../manifest/entry.js'
import {lstatIfPresent, namesIn, realPath, statIfPresent} from '../../system/disk.js'
import {mountPointOf} from '../../system/drives.js'
import {childPath} from '../../system/paths.js'
import {inWholeBlocks, type Need, shortfallAt} from '../../system/room.js'
import type {BackupPlan} from '../shared/backup-plan/plan.js'
import {requireRoom} from '../shared/room.js'
import type {LabelRun} from '../shared/run.js'

const NOTHING: Need = {likely: 0, least: 0}

const sumOf = (a: Need, b: Need): Need => ({likely: a.likely + b.likely, least: a.least + b.least})

function bytesBelow(path: string): number {
  const stats = lstatIfPresent(path)
  if (!stats?.isDirectory()) return stats?.size ?? 0
  return namesIn(path).reduce((sum, name) => sum + bytesBelow(childPath(path, name)), 0)
}

/** What a killed run left, and this one clears away before it writes. */
async function leftoverBytes(path: string, {label}: LabelRun): Promise<number> {
  const folder = childPath(path, labelFolder(label.name))
  const leftovers =
    label.destination.type === 'zip'
      ? (await import('../../destinations/zip/replacement.js')).leftoversOf(realPath(path))
      : namesIn(folder).flatMap((name) => (name.startsWith(INCOMING_PREFIX) ? childPath(folder, name) : []))
  return leftovers.reduce((sum, leftover) => sum + bytesBelow(leftover), 0)
}

/** A zip is written anew beside the old one, with all that stays in it. */
function carriedOver(path: string, plan: BackupPlan, keepDays: number): Need {
  if (plan.oneOff || (!plan.edited && plan.toStore.length === 0)) return NOTHING
  const size = statIfPresent(path)?.size ?? 0
  const replaced = new Set(plan.toStore.map((job) => job.path))
  const going = (plan.base?.manifest.entries ?? [])
    .filter(isFileEntry)
    .reduce((sum, entry) => sum + (replaced.has(entry.path) || plan.leaving.has(entry.path) ? entry.size : 0), 0)
  const staying = Math.max(0, size - going)
  // Earlier versions that have expired are not carried over, and there may be any amount of those.
  return {likely: keepDays > 0 ? size : staying, least: plan.untidy ? 0 : staying}
}

/** Holds each label's plan against the room at its destination, for one run of `backup`. */
export class BackupRoom {
  /** By mount point: what the earlier labels of a dry run would have taken. */
  readonly #promised = new Map<string, Need>()

  constructor(readonly dryRun: boolean) {}

  async check(run: LabelRun, destination: Destination, plan: BackupPlan): Promise<void> {
    const {destination: spec, keepDays} = run.label
    if (!('path' in spec)) return
    const {path} = spec
    const isZip = spec.type === 'zip'
    const jobs = plan.toStore
    const carried = isZip ? carriedOver(path, plan, keepDays) : NOTHING
    if (jobs.length === 0 && carried.likely === 0) return
    const besides = sumOf(carried, this.#promised.get(mountPointOf(path)) ?? NOTHING)
    let need = jobs.reduce((sum, {size}) => sumOf(sum, {likely: inWholeBlocks(size), least: size}), besides)
    if (shortfallAt(path, need)) {
      const {sizeInVault, sizeInZip} = await import('./packed-size.js')
      if (isZip) need = sumOf(besides, sizeInZip(jobs))
      else if (isEncrypted(spec)) need = sumOf(besides, await sizeInVault(destination, jobs, run.options.signal))
      const freed = await leftoverBytes(path, run)
      need = sumOf(need, {likely: -freed, least: -freed})
    }
    const {dryRun} = this
    if (dryRun) this.#promised.set(mountPointOf(path), sumOf(need, {likely: -carried.likely, least: -carried.least}))
    const why = carried.likely > 0 ? ' The new zip needs room beside the old one until it is complete.' : ''
    const fix = `Free that much there, or leave something out with \`exclude\`, then run the backup again.${why}`
    requireRoom({path, need, where: `on the disk of ${nameOf(spec)}`, fix, dryRun, notify: run.notify})
  }
}
