import {nearestExisting} from '../../system/drives.js'
import {RefreshError} from '../../system/errors.js'
import {fillsHoles} from '../../system/holes.js'
import type {Notify} from '../../system/notice.js'
import {type Need, shortfallAt} from '../../system/room.js'

export interface RoomCheck {
  /** On the disk in question. */
  path: string
  need: Need
  /** Completes "There is not enough room". */
  where: string
  fix: string
  dryRun: boolean
  notify: Notify
}

/** To follow `where`. */
export const NO_HOLES = ', which cannot hold holes'

/**
 * Whether `need` must grow by the bytes that holes and hard links would have `spared` on another disk. The disk is tried
 * only where that matters, and never in a dry run, which writes nothing.
 */
export function mustFillHoles(path: string, need: Need, spared: number, dryRun: boolean): boolean {
  if (dryRun || spared === 0) return false
  return shortfallAt(path, {...need, likely: need.likely + spared}) !== undefined && fillsHoles(nearestExisting(path))
}

/** Refuses only what cannot fit. What might is begun after a warning, and a dry run goes on to show its plan. */
export function requireRoom({path, need, where, fix, dryRun, notify}: RoomCheck): void {
  const shortfall = shortfallAt(path, need)
  if (!shortfall) return
  const {isCertain, figures} = shortfall
  if (!isCertain) notify({level: 'warning', message: `there may not be enough room ${where}: ${figures}`, fix})
  else if (dryRun) notify({level: 'problem', message: `there is not enough room ${where}: ${figures}`, fix})
  else throw new RefreshError('DISK_FULL', `There is not enough room ${where}: ${figures}.`, [fix])
}
