// What the account cannot speak for. None of it changes the verdict, and all of it is said.

import {basename, dirname, join} from 'node:path'
import {syncedFolderOf} from '../../catalogue/synced-folders.js'
import {SYSTEM_DATA} from '../../catalogue/system-data.js'
import type {Config} from '../../config/types.js'
import {isEncrypted, localPathOf} from '../../destinations/address.js'
import {firstFew} from '../../sections/finding.js'
import {canReadAttributes} from '../../system/attributes.js'
import {lstatIfPresent, namesIn} from '../../system/disk.js'
import {withTilde} from '../../system/paths.js'
import {platform} from '../../system/platform/platform.js'
import {statePath} from '../../system/state.js'
import type {HomeWalk} from './home-walk.js'

function holdsAnything(folder: string): boolean {
  try {
    return namesIn(folder).length > 0
  } catch {
    // Such folders belong to their servers, and that one exists is all that can be seen.
    return lstatIfPresent(dirname(folder)) !== undefined
  }
}

/** A place's last name may end in `*`, for a version. */
function existing(place: string): string[] {
  const stem = basename(place).replace(/\*$/, '')
  try {
    const names = namesIn(dirname(place)).filter((name) =>
      place.endsWith('*') ? name.startsWith(stem) : name === stem,
    )
    return names.map((name) => join(dirname(place), name)).filter(holdsAnything)
  } catch {
    return []
  }
}

/** `top` is the top of the file system. */
export function dataOutsideHome(isSettled: (path: string) => boolean, top = '/'): string[] {
  return SYSTEM_DATA.flatMap(({what, places}) => {
    const found = places.flatMap((place) => existing(join(top, place))).filter((path) => !isSettled(path))
    return found.length === 0 ? [] : `${found.join(' and ')} may hold ${what}. Export what you need.`
  })
}

export function unjudgedOf(config: Config, walk: HomeWalk, isSettled: (path: string) => boolean): string[] {
  const destinations = config.labels.map(({destination}) => destination)
  const uploading = new Set([
    ...walk.services,
    ...destinations.flatMap((spec) => localPathOf(spec) ?? []).flatMap((path) => syncedFolderOf(path)?.service ?? []),
  ])
  const links = walk.followedLinks.map((path) => withTilde(path))
  const kept = namesIn(statePath('undo')).some((id) =>
    namesIn(statePath('undo', id, 'kept')).some((name) =>
      lstatIfPresent(statePath('undo', id, 'kept', name))?.isFile(),
    ),
  )
  const removed = namesIn(statePath('undo'))
    .map((id) => statePath('undo', id, 'removed'))
    .filter((folder) => namesIn(folder).length > 0)
  return [
    ...[...uploading].map((service) => `${service} may still be uploading. Check there that it has finished.`),
    ...(walk.services.size > 0 && !canReadAttributes()
      ? ['Extended attributes cannot be read here, so a file that is marked not to sync may have counted as synced.']
      : []),
    ...(destinations.some(isEncrypted)
      ? ['A vault is lost without its passphrase or key. Be sure that you have it elsewhere.']
      : []),
    `${platform().keychain} may not open on another machine. Export the passwords that you need.`,
    ...dataOutsideHome(isSettled),
    ...(links.length > 0
      ? [`A mapping goes through the link ${firstFew(links)}, so what it leads to comes back in its place.`]
      : []),
    ...(kept
      ? ['The files that a restore replaced here are in no backup. To see those restores: computer-refresh undo --list']
      : []),
    ...removed.map((folder) => `What an undo took away is in ${withTilde(folder)}, which is not backed up.`),
  ]
}
