import {mayBeSyncedFolderOf} from '../../../catalogue/synced-folders.js'
import {realPath} from '../../../system/disk.js'
import {probeNames} from '../../../system/drives.js'
import {workTreeOf} from '../../../system/places.js'
import {platform} from '../../../system/platform/platform.js'
import {APPLE_DOUBLE, type NameLimits, NOT_ON_WINDOWS, NOT_SYNCED, NOT_UTF8, SPECIAL_TO_GIT} from '../../stand-ins.js'

export const isInGitWorkTree = (root: string): boolean => workTreeOf(realPath(root)) !== undefined

/** What names a mirror can hold, wherever it travels to. `writable` is a folder in it to experiment in. */
export function nameLimitsOf(root: string, writable: string): NameLimits {
  const disk = probeNames(writable)
  const inGit = isInGitWorkTree(root)
  // Such a folder sits on a disk that takes any name, and then the service drops or merges what it does not.
  const synced = mayBeSyncedFolderOf(root) !== undefined
  const folds = disk.foldsCase || disk.foldsUnicode || inGit || synced
  const forbidden = [
    ...(disk.refusesWindowsNames || synced ? [NOT_ON_WINDOWS] : []),
    // A repository may be cloned on macOS, which folds names and holds only UTF-8.
    ...(disk.refusesNonUtf8 || synced || inGit ? [NOT_UTF8] : []),
    ...(synced ? [NOT_SYNCED] : []),
    ...(inGit ? [SPECIAL_TO_GIT] : []),
    // Whatever folds names may be used from a Mac one day.
    ...(folds || disk.addsAppleDouble || platform().usesAppleDouble ? [APPLE_DOUBLE] : []),
  ]
  return {folds, forbidden}
}
