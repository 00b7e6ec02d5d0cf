import {realPath} from '../system/disk.js'
import {nearestExisting} from '../system/drives.js'
import {whyOnOwnDisk} from '../system/own-disks.js'
import {withTilde} from '../system/paths.js'
import {mayBeSyncedFolderOf, syncedFolderOf} from './synced-folders.js'

/** Why this path is lost with this machine, in words. Undefined if it is synced, or on another disk. */
export async function whyLostWithMachine(path: string): Promise<string | undefined> {
  if (syncedFolderOf(path)) return undefined
  const why = await whyOnOwnDisk(nearestExisting(realPath(path)))
  const named = why && mayBeSyncedFolderOf(path)
  if (!named) return why
  return syncedFolderOf(named.root)
    ? `is on this same disk: ${named.service} is told not to sync it`
    : `is on this same disk: ${withTilde(named.root)} shows no sign that ${named.service} syncs it`
}
