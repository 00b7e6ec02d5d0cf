// The files that SQLite keeps beside a database, where a restore puts one.
import {lstatIfPresent} from '../../system/disk.js'

import {DATA_SIDECARS, isActiveSidecar, SIDECARS} from '../../system/sqlite-files.js'
import {stateOf} from '../shared/journal/changes.js'
import {isPlannedIn} from './planned-names.js'
import {isWrite, type Step} from './step.js'

const PAGE_BYTES = 512

/** Whether SQLite would apply a WAL or journal that lies at the target to this file of the backup. */
export function hasLiveSidecar({entry, target, parent}: Step): boolean {
  if (entry?.type !== 'file' || entry.size % PAGE_BYTES !== 0 || parent?.before?.type !== 'directory') return false
  return DATA_SIDECARS.some((suffix) => isActiveSidecar(target + suffix) && !isPlannedIn(parent, target + suffix))
}

/** Left in place, they would corrupt the restored database, or take it back to how it was. */
export function staleSidecars(step: Step): Step[] {
  const {entry, parent, part} = step
  if (entry?.type !== 'file' || parent?.before?.type !== 'directory' || !isWrite(step)) return []
  if (entry.kind !== 'sqlite' && !hasLiveSidecar(step)) return []
  return SIDECARS.flatMap((suffix) => {
    const path = step.target + suffix
    const stats = lstatIfPresent(path)
    return stats?.isFile() && !isPlannedIn(parent, path)
      ? [{part, target: path, action: 'remove', before: stateOf(path, stats), parent, makesWayFor: step}]
      : []
  })
}
