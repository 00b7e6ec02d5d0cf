import {RefreshError} from '../../system/errors.js'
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

/** Refuses only what cannot fit. What might is begun after a warning, and a dry run goes on to show its plan. */
export function requireRoom({path, need, where, fix, dryRun, notify}: RoomCheck): void {
  const shortfall = shortfallAt(path, need)
  if (!shortfall) return
  const {isCertain, figures} = shortfall
  if (!isCertain) notify({level: 'warning', message: `there may not be enough room ${where}: ${figures}`, fix})
  else if (dryRun) notify({level: 'problem', message: `there is not enough room ${where}: ${figures}`, fix})
  else throw new RefreshError('DISK_FULL', `There is not enough room ${where}: ${figures}.`, [fix])
}
