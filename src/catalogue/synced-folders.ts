// Folders that a service keeps a copy of. A name says which service one is meant for; only a sign shows that it runs.
import fs from 'node:fs'
import {basename, dirname, join} from 'node:path'
import {namesIfAble, realPath} from '../system/disk.js'
import {homeDirectory, pathBelow} from '../system/paths.js'
import {isFolder} from '../system/places.js'
import {NotSynced} from './not-synced.js'

export interface SyncedFolder {
  service: string
  /** The top of what the service syncs. */
  root: string
}

/** Each pattern fits the folder's name in the home directory, and in macOS's ~/Library/CloudStorage. */
const NAMES: readonly [string, RegExp][] = [
  ['Dropbox', /^(Dropbox( \(.+\)|-.+)?|.+ Dropbox)$/],
  ['iCloud Drive', /^iCloud ?Drive$/],
  ['OneDrive', /^OneDrive( ?-.+)?$/],
  ['Google Drive', /^(Google ?Drive( ?-.+)?|My Drive( \(.+\))?)$/],
  ['Nextcloud', /^Nextcloud(-.+)?$/],
  ['Proton Drive', /^ProtonDrive-.+$/],
  ['Box', /^Box-Box$/],
]

/** What a client keeps at the top of its folder: all of one line. A copy of a shared folder has `.dropbox` alone. */
const SIGNS: readonly [string, ...RegExp[]][] = [
  ['Dropbox', /^\.dropbox$/, /^\.dropbox\.cache$/],
  ['Dropbox', /^\.maestral\.cache$/],
  ['OneDrive', /^\.849C9593-D756-4E56-8D6E-42412F2A707B$/],
  ['Google Drive', /^\.(tmp\.drive(up|down)load|shortcut-targets-by-id)$/],
  ['Nextcloud', /^\._?sync_[0-9a-f]{12}\.db$/],
]

const ICLOUD = 'Library/Mobile Documents'
const ICLOUD_DRIVE = `${ICLOUD}/com~apple~CloudDocs`
const CLOUD_STORAGE = 'Library/CloudStorage'
/** macOS syncs those places itself, and then keeps its records here. */
const ICLOUD_STATE = 'Library/Application Support/CloudDocs'
const CLOUD_STORAGE_STATE = 'Library/Application Support/FileProvider'

const serviceNamed = (folder: string): string | undefined => NAMES.find(([, name]) => name.test(basename(folder)))?.[0]

/** A place that macOS keeps for a service, with the folder that exists once that service is in use. */
function systemPlace(folder: string, home: string): {service: string; sign: string} | undefined {
  const below = pathBelow(home, folder)
  if (below === undefined) return undefined
  // With "Desktop & Documents" turned on, iCloud Drive holds a link to each of them.
  const isLinked = /^(Desktop|Documents)$/.test(below) && realPath(join(home, ICLOUD_DRIVE, below)) === folder
  if (isLinked || below === ICLOUD_DRIVE || below === ICLOUD)
    return {service: 'iCloud Drive', sign: join(home, ICLOUD_STATE)}
  if (dirname(below) !== CLOUD_STORAGE) return undefined
  return {service: serviceNamed(folder) ?? basename(folder).replace(/-.*/, ''), sign: join(home, CLOUD_STORAGE_STATE)}
}

/** The service that shows a sign of syncing this very folder. `names` are its children's. */
export function serviceSyncing(
  folder: string,
  home: string,
  names: readonly string[] = namesIfAble(folder),
): string | undefined {
  const place = systemPlace(folder, home)
  if (place && isFolder(folder) && fs.existsSync(place.sign)) return place.service
  const hidden = names.filter((name) => name.startsWith('.'))
  return SIGNS.find(([, ...signs]) => signs.every((sign) => hidden.some((name) => sign.test(name))))?.[0]
}

type ServiceAt = (folder: string, home: string) => string | undefined

function enclosing(path: string, home: string, serviceAt: ServiceAt): SyncedFolder | undefined {
  for (let root = path; root !== dirname(root) && root !== home; root = dirname(root)) {
    const service = serviceAt(root, home)
    if (service) return {service, root}
  }
  return undefined
}

/** The folder that holds this absolute path, which need not exist, if it shows a sign of syncing that path. */
export function syncedFolderOf(path: string): SyncedFolder | undefined {
  const real = realPath(path)
  const folder = enclosing(real, realPath(homeDirectory()), serviceSyncing)
  const mayBeFolder = isFolder(real) || !fs.existsSync(real)
  return folder && new NotSynced(folder.service, folder.root).has(real, mayBeFolder) ? undefined : folder
}

/** As `syncedFolderOf`, but a name is enough: what is put there may be uploaded one day, and must be fit for that. */
export function mayBeSyncedFolderOf(path: string): SyncedFolder | undefined {
  const serviceAt: ServiceAt = (folder, home) =>
    systemPlace(folder, home)?.service ?? serviceNamed(folder) ?? serviceSyncing(folder, home)
  return enclosing(realPath(path), realPath(homeDirectory()), serviceAt) ?? enclosing(path, homeDirectory(), serviceAt)
}

/** The synced folders in their usual places on this machine. */
export function syncedFolders(): SyncedFolder[] {
  const home = homeDirectory()
  const inside = (folder: string): string[] =>
    namesIfAble(folder)
      .sort()
      .map((name) => join(folder, name))
  return [...inside(home), ...inside(join(home, CLOUD_STORAGE)), join(home, ICLOUD_DRIVE)].flatMap((root) => {
    const service = serviceSyncing(root, home)
    return service ? [{service, root}] : []
  })
}
