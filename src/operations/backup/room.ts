import {isEncrypted, nameOf} from '../../destinations/address.js'
import type {Destination} from '../../destinations/destination.js'
import {INCOMING_PREFIX, labelFolder} from '../../destinations/mirror/layout.js'
import {isFileEntry} from '../../manifest/entry.js'
import {lstatIfPresent, namesIn, realPath, statIfPresent} from '../../system/disk.js'
import {mountPointOf} from '../../system/drives.js'
import {childPath} from '../../system/paths.js'
import {inWholeBlocks, type Need, shortfallAt} from '../../system/room.js'
import {applyBackup} from '../shared/backup-plan/apply.js'
import type {BackupPlan} from '../shared/backup-plan/plan.js'
import {mustFillHoles, NO_HOLES, requireRoom} from '../shared/room.js'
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

/** The size of the backup's files at the paths that pass this test. */
function bytesAt(plan: BackupPlan, isWanted: (path: string) => boolean): number {
  return (plan.base?.manifest.entries ?? []).reduce(
    (sum, entry) => sum + (isFileEntry(entry) && isWanted(entry.path) ? entry.size : 0),
    0,
  )
}

/** A zip is written anew beside the old one, with all that stays in it. `expired` are its bytes that will not. */
function carriedOver(path: string, plan: BackupPlan, keepDays: number, expired: number): Need {
  if (plan.oneOff || (!plan.edited && !plan.untidy && plan.toStore.length === 0)) return NOTHING
  const size = (statIfPresent(path)?.size ?? 0) - expired
  const replaced = new Set(plan.toStore.map((job) => job.path))
  const staying = Math.max(0, size - bytesAt(plan, (stored) => replaced.has(stored) || plan.leaving.has(stored)))
  return {likely: keepDays > 0 ? size : staying, least: staying}
}

const less = (need: Need, bytes: number): Need => sumOf(need, {likely: -bytes, least: -bytes})

/** With keep-days 0 what was deleted is not kept, so it can leave in a backup of its own, which makes room. */
async function dropDeleted(run: LabelRun, destination: Destination, plan: BackupPlan): Promise<void> {
  // As for files that could not be read, the earlier versions of what is yet to be stored stay.
  await applyBackup(run, destination, {...plan, toStore: [], failed: plan.toStore.map(({file}) => file)})
  plan.base = await destination.read()
}

/** Holds each label's plan against the room at its destination, for one run of `backup`. */
export class BackupRoom {
  /** By mount point: what the earlier labels of a dry run would have taken. */
  readonly #promised = new Map<string, Need>()

  constructor(readonly dryRun: boolean) {}

  /** Where room is short, what has expired is removed first. */
  async check(run: LabelRun, destination: Destination, plan: BackupPlan): Promise<void> {
    const {destination: spec, keepDays} = run.label
    if (!('path' in spec)) return
    const {path} = spec
    const {dryRun} = this
    const isZip = spec.type === 'zip'
    const jobs = plan.toStore
    const carriedWithout = (expired: number): Need => (isZip ? carriedOver(path, plan, keepDays, expired) : NOTHING)
    let carried = carriedWithout(0)
    if (jobs.length === 0 && carried.likely === 0) return
    const promised = this.#promised.get(mountPointOf(path)) ?? NOTHING
    let added = jobs.reduce(
      (sum, {storedBytes: size}) => sumOf(sum, {likely: inWholeBlocks(size), least: size}),
      NOTHING,
    )
    const need = (): Need => [added, carried, promised].reduce(sumOf)
    const spared = isZip || isEncrypted(spec) ? 0 : jobs.reduce((sum, job) => sum + job.size - job.storedBytes, 0)
    const isFilled = mustFillHoles(path, need(), spared, dryRun)
    if (isFilled) added = less(added, -spared)
    let advice = ''
    if (shortfallAt(path, need())) {
      const {sizeInVault, sizeInZip} = await import('./packed-size.js')
      if (isZip) added = sizeInZip(jobs)
      else if (isEncrypted(spec)) added = await sizeInVault(destination, jobs, run.options.signal)
      const expired = await destination.expire?.(dryRun)
      const aboutToGo = dryRun ? (expired?.bytes ?? 0) : 0
      carried = carriedWithout(aboutToGo)
      added = less(added, aboutToGo + (await leftoverBytes(path, run)))
      const deleted =
        expired && keepDays === 0 && !plan.base?.unlisted ? bytesAt(plan, (stored) => plan.leaving.has(stored)) : 0
      if (jobs.length > 0 && shortfallAt(path, need()) && !shortfallAt(path, less(need(), deleted))) {
        if (!dryRun) await dropDeleted(run, destination, plan)
        added = less(added, dryRun ? deleted : 0)
      }
      if (expired?.due) advice = ' Some earlier versions seem to be past `keep-days`; the next run removes them.'
      else if (expired && keepDays > 0) advice = ' A lower `keep-days` frees the room that earlier versions take.'
    }
    if (dryRun) this.#promised.set(mountPointOf(path), sumOf(added, promised))
    const why = carried.likely > 0 ? ' The new zip needs room beside the old one until it is complete.' : ''
    const fix = `Free that much there, or leave something out with \`exclude\`, then run the backup again.${why}${advice}`
    const where = `on the disk of ${nameOf(spec)}${isFilled ? NO_HOLES : ''}`
    requireRoom({path, need: need(), where, fix, dryRun, notify: run.notify})
  }
}
