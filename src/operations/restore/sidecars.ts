import fs from 'node:fs'
import {lstatIfPresent} from '../../system/disk.js'
import {foldName, osPath} from '../../system/names.js'
import {baseName} from '../../system/paths.js'
import {DATA_SIDECARS, isActiveSidecar, SIDECARS} from '../../system/sqlite-files.js'
import {stateOf} from '../undo/journal.js'
import type {Step} from './step.js'

/** SQLite would apply a WAL or journal that is left here to the restored database, and corrupt it. */
export function staleSidecars(step: Step): Step[] {
  const {entry, target, parent, part, action} = step
  if (entry?.type !== 'file' || parent?.before?.type !== 'directory' || (action !== 'create' && action !== 'replace'))
    return []
  const present = DATA_SIDECARS.map((suffix) => target + suffix).filter((path) => fs.existsSync(osPath(path)))
  if (present.length === 0 || (entry.kind !== 'sqlite' && !present.some(isActiveSidecar))) return []
  return SIDECARS.flatMap((suffix) => {
    const path = target + suffix
    const stats = lstatIfPresent(path)
    const isRestoredToo = parent.children.has(foldName(baseName(path)))
    return stats?.isFile() && !isRestoredToo
      ? [{part, target: path, action: 'remove', before: stateOf(path, stats), parent, makesWayFor: step}]
      : []
  })
}
