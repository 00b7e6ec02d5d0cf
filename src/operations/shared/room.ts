import {nearestExisting} from '../../system/drives.js'
import {RefreshError} from '../../system/errors.js'
import {fillsHoles} from '../../system/holes.js'
import type {Notify} from '../../system/notice.js'
import {type Need, shortfallAt} from '../../system/room.js'

export interface RoomCheck {
  /** On the disk in question. */
  path: string
  need: Need
  /** What `need` leaves out, as holes and hard links take no room on most disks. */
  spared?: number
  /** Completes "There is not enough room". */
  where: string
  fix: string
  dryRun: boolean
  notify: Notify
}

/** Refuses only what cannot fit. What might is begun after a warning, and a dry run goes on to show its plan. */
export function requireRoom({path, need, spared = 0, where, fix, dryRun, notify}: RoomCheck): void {
  const ifFilled = spared > 0 && shortfallAt(path, {likely: need.likely + spared, least: need.least + spared})
  // The disk is tried only where it matters, and a dry run writes nothing.
  const isFilled = ifFilled && !dryRun && fillsHoles(nearestExisting(path))
  const shortfall = isFilled ? ifFilled : shortfallAt(path, need)
  if (!shortfall) return
  const {isCertain} = shortfall
  const figures = shortfall.figures + (isFilled ? ' (this disk cannot hold holes)' : '')
  if (!isCertain) notify({level: 'warning', message: `there may not be enough room ${where}: ${figures}`, fix})
  else if (dryRun) notify({level: 'problem', message: `there is not enough room ${where}: ${figures}`, fix})
  else throw new RefreshError('DISK_FULL', `There is not enough room ${where}: ${figures}.`, [fix])
}
