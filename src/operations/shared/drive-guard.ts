// An unplugged drive leaves an empty mount point, or none. Writing there would fill the wrong disk with a backup that
// is not where its owner thinks.
import fs from 'node:fs'
import {dirname} from 'node:path'
import {localPathOf} from '../../destinations/address.js'
import type {Destination} from '../../destinations/destination.js'
import {lstatIfPresent, namesIn, statIfPresent} from '../../system/disk.js'
import {mountPointOf, nearestExisting} from '../../system/drives.js'
import {RefreshError} from '../../system/errors.js'
import {shellPath} from '../../system/shell-words.js'
import {folderIdentity, lastWhereabouts} from '../../system/whereabouts.js'
import type {LabelRun} from './run.js'

const REMOVABLE_MOUNT = /^(?:\/Volumes|\/(?:run\/)?media\/[^/]+)\/[^/]+/
/** What a system puts on an empty drive by itself. */
const SYSTEM_LITTER = /^(?:lost\+found|\.(?:_.*|DS_Store|fseventsd|Spotlight-V100|TemporaryItems|Trashes))$/

function whyUnmounted(path: string, isFolder: boolean): string | undefined {
  const existing = nearestExisting(path)
  for (let missing = path; missing !== existing; missing = dirname(missing)) {
    // What was missing a moment ago may have been made by another run since.
    if (lstatIfPresent(missing)?.isSymbolicLink() && !statIfPresent(missing))
      return `${missing} is a link that leads nowhere`
  }
  const known = lastWhereabouts(path)
  const volume = REMOVABLE_MOUNT.exec(path)?.[0]
  if (!known)
    return volume !== undefined && !statIfPresent(volume) && ['/', '/Volumes'].includes(mountPointOf(path))
      ? `${volume} is not there`
      : undefined
  const isVacant = existing !== path || (isFolder && namesIn(path).every((name) => SYSTEM_LITTER.test(name)))
  if (!isVacant) return undefined
  if (mountPointOf(path) !== known.mountPoint)
    return `the drive that was mounted at ${known.mountPoint} is not there now`
  const isOnOwnDrive = REMOVABLE_MOUNT.test(known.mountPoint)
  if (isOnOwnDrive && fs.statfsSync(existing).blocks !== known.driveBlocks)
    return `another drive is mounted at ${known.mountPoint}`
  const wasReplaced =
    existing !== path && existing !== known.mountPoint && known.folders[existing] !== folderIdentity(existing)
  return wasReplaced && namesIn(existing).length === 0
    ? `${existing} is now an empty folder, not the one that held it`
    : undefined
}

/** Refuses a destination whose drive has gone. One that was merely deleted may be made again. */
export function refuseUnmounted(path: string, isFolder: boolean): void {
  const why = whyUnmounted(path, isFolder)
  if (why === undefined) return
  throw new RefreshError(
    'NOT_MOUNTED',
    `The destination ${path} seems not to be mounted: ${why}. Nothing was written.`,
    [
      'Connect or mount the drive, then run the command again.',
      `If you do want a new backup at ${shellPath(path)} as it is now, add --adopt.`,
    ],
  )
}

/** An unplugged drive must not pass for a destination that is empty. */
export function mountedDestination(run: LabelRun): Promise<Destination> {
  const {destination} = run.label
  const path = localPathOf(destination)
  if (path !== undefined) refuseUnmounted(path, destination.type !== 'zip')
  return run.destination()
}
