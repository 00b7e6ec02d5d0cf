import fs from 'node:fs'
import {dirname} from 'node:path'
import {lstatIfAble} from '../../system/disk.js'
import {mountPointOf, nearestExisting} from '../../system/drives.js'
import {storedBytesOf} from '../../system/holes.js'
import {osPath} from '../../system/names.js'
import type {Notify} from '../../system/notice.js'
import {withTilde} from '../../system/paths.js'
import {inWholeBlocks, type Need} from '../../system/room.js'
import {mustFillHoles, NO_HOLES, requireRoom} from '../shared/room.js'
import {linkKeyOf} from './hard-links.js'
import {type FolderStep, isWrite, type RestorePlan} from './step.js'

const FIX = 'Free that much, or restore less with globs or --labels, then run it again.'

interface Disk extends Need {
  /** A folder on it. */
  path: string
  /** What holes and hard links save there. */
  spared: number
}

/** Adds up what a restore will write on each disk. */
class Tally {
  readonly disks = new Map<number, Disk>()
  readonly #byFolder = new Map<string, Disk | undefined>()

  /** Undefined where the folder cannot be looked at, which the restore itself will name. */
  diskAt(folder: string): Disk | undefined {
    if (!this.#byFolder.has(folder)) this.#byFolder.set(folder, this.#look(folder))
    return this.#byFolder.get(folder)
  }

  diskOf(folder: FolderStep): Disk | undefined {
    return isWrite(folder) && folder.parent ? this.diskOf(folder.parent) : this.diskAt(folder.target)
  }

  #look(folder: string): Disk | undefined {
    try {
      const path = nearestExisting(folder)
      const {dev} = fs.statSync(osPath(path))
      if (!this.disks.has(dev)) this.disks.set(dev, {path, likely: 0, least: 0, spared: 0})
      return this.disks.get(dev)
    } catch {
      return undefined
    }
  }
}

function charge(disk: Disk | undefined, size: number, sign: 1 | -1 = 1): void {
  if (!disk) return
  disk.likely += sign * inWholeBlocks(size)
  disk.least += sign > 0 ? size : -inWholeBlocks(size)
}

function sizeAt(path: string): number | undefined {
  const stats = lstatIfAble(path)
  return stats && storedBytesOf(stats)
}

/** `later` are the sizes of the files that will be planned once the repositories are there, by their places. */
export function requireRoomFor(
  plan: RestorePlan,
  later: ReadonlyMap<string, number>,
  keptIn: string,
  dryRun: boolean,
  notify: Notify,
): void {
  const tally = new Tally()
  const linked = new Map<string, Disk | undefined>()
  const stateDisk = tally.diskAt(keptIn)
  for (const step of plan.leaves) {
    const {entry, parent, before} = step
    if (!parent || !isWrite(step)) continue
    const disk = tally.diskOf(parent)
    const link = linkKeyOf(entry)
    const isAnotherName = link !== undefined && linked.get(link) === disk
    if (link !== undefined) linked.set(link, disk)
    if (entry?.type === 'file' && disk) {
      const spared = isAnotherName ? entry.size : (entry.holes ?? 0)
      charge(disk, entry.size - spared)
      disk.spared += spared
    }
    // What is replaced is kept for `undo`, so it frees room only by moving to another disk.
    if (before?.type !== 'file' || disk === stateDisk) continue
    const size = sizeAt(step.target) ?? 0
    charge(stateDisk, size)
    charge(disk, size, -1)
  }
  for (const [path, size] of later) if (sizeAt(path) === undefined) charge(tally.diskAt(dirname(path)), size)
  for (const disk of tally.disks.values()) {
    const isFilled = mustFillHoles(disk.path, disk, disk.spared, dryRun)
    if (isFilled) charge(disk, disk.spared)
    const where = `on the disk at ${withTilde(mountPointOf(disk.path))}${isFilled ? NO_HOLES : ''}`
    requireRoom({path: disk.path, need: disk, where, fix: FIX, dryRun, notify})
  }
}
