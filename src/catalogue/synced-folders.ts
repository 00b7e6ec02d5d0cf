import fs from 'node:fs'
import {basename, dirname, join} from 'node:path'
import {readDirectory, realPath} from '../system/disk.js'
import {homeDirectory} from '../system/paths.js'
import {isFolder} from '../system/places.js'

export interface SyncedFolder {
  service: string
  /** The top of what the service syncs. */
  root: string
}

/** Each pattern fits the folder's name in the home directory, and in macOS's ~/Library/CloudStorage. */
const SERVICES: readonly [string, RegExp][] = [
  ['Dropbox', /^(Dropbox( \(.+\)|-.+)?|.+ Dropbox)$/],
  ['iCloud Drive', /^iCloud ?Drive$/],
  ['OneDrive', /^OneDrive( ?-.+)?$/],
  ['Google Drive', /^(Google ?Drive( ?-.+)?|My Drive( \(.+\))?)$/],
  ['Nextcloud', /^Nextcloud(-.+)?$/],
  ['Proton Drive', /^ProtonDrive-.+$/],
  ['Box', /^Box-Box$/],
]

const ICLOUD = 'Library/Mobile Documents'
const ICLOUD_DRIVE = `${ICLOUD}/com~apple~CloudDocs`
const CLOUD_STORAGE = 'Library/CloudStorage'

function serviceAt(folder: string, home: string): string | undefined {
  if (folder === join(home, ICLOUD_DRIVE) || folder === join(home, ICLOUD)) return 'iCloud Drive'
  const name = basename(folder)
  const parent = dirname(folder)
  // With "Desktop & Documents" turned on, iCloud Drive holds a link to each of them.
  if (parent === home && /^(Desktop|Documents)$/.test(name) && realPath(join(home, ICLOUD_DRIVE, name)) === folder) {
    return 'iCloud Drive'
  }
  const named = SERVICES.find(([, pattern]) => pattern.test(name))?.[0]
  if (named) return named
  if (parent === join(home, CLOUD_STORAGE)) return name.replace(/-.*/, '')
  return fs.existsSync(join(folder, '.dropbox.cache')) ? 'Dropbox' : undefined
}

function enclosing(path: string, home: string): SyncedFolder | undefined {
  for (let root = path; root !== dirname(root) && root !== home; root = dirname(root)) {
    const service = serviceAt(root, home)
    if (service) return {service, root}
  }
  return undefined
}

/** The synced folder that holds this absolute path, which need not exist. Told by name; the service is not asked. */
export function syncedFolderOf(path: string): SyncedFolder | undefined {
  return enclosing(realPath(path), realPath(homeDirectory())) ?? enclosing(path, homeDirectory())
}

/** The synced folders in their usual places on this machine. */
export function syncedFolders(): SyncedFolder[] {
  const home = homeDirectory()
  const inside = (folder: string): string[] => {
    try {
      return readDirectory(folder)
        .map(({name}) => join(folder, name))
        .sort()
    } catch {
      return []
    }
  }
  return [...inside(home), ...inside(join(home, CLOUD_STORAGE)), join(home, ICLOUD_DRIVE)].flatMap((root) => {
    const service = /\/(Desktop|Documents)$/.test(root) ? undefined : serviceAt(root, home)
    return service && isFolder(root) ? [{service, root}] : []
  })
}
