// Finds backups by their outside alone, for a command that is given a folder or zip in place of CONFIG.

import fs from 'node:fs'
import {join, resolve} from 'node:path'
import type {DestinationSpec} from '../../config/types.js'
import {isEncrypted} from '../../destinations/address.js'
import {LABELS_FOLDER, OWN_FOLDER} from '../../destinations/mirror/layout.js'
import {isUnpackedLabel} from '../../destinations/zip/unpacked-folder.js'
import {namesIfAble, readStart, statIfAble, statIfPresent} from '../../system/disk.js'
import {isAppleDouble} from '../../system/names.js'

import {isClosedByOwner} from '../../system/other-owner.js'
import {isFolder} from '../../system/places.js'

export type LocalSpec = Extract<DestinationSpec, {path: string}>

/** As deep as `init` puts them below the folder of the YAML file. */
const LEVELS = 2

/** The destination that this path would be, if it is a folder or zip and not a YAML file. */
export function destinationAt(given: string): LocalSpec | undefined {
  const path = resolve(given)
  try {
    const stats = statIfPresent(path)
    if (stats?.isDirectory())
      return {type: 'folder', path, encrypt: statIfPresent(join(path, 'vault.age')) !== undefined, limit: 0}
    return stats?.isFile() && readStart(path, 4).toString('latin1') === 'PK\x03\x04' ? {type: 'zip', path} : undefined
  } catch {
    // Reading it as a YAML file gives the better message.
    return undefined
  }
}

export function isBackup(path: string): boolean {
  if (isUnpackedLabel(path)) return true
  const spec = destinationAt(path)
  return spec !== undefined && (spec.type === 'zip' || isEncrypted(spec) || fs.existsSync(join(path, LABELS_FOLDER)))
}

/** Nothing for a folder that cannot be listed, such as a drive's lost+found. */
export function childrenOf(folder: string): string[] {
  return namesIfAble(folder)
    .filter((name) => !isAppleDouble(name))
    .sort()
    .map((name) => join(folder, name))
}

/** The folders and zips where `backupsIn` would look, and that another account keeps closed. */
export function closedPlacesIn(folder: string, levels: number = LEVELS): string[] {
  const isSystems = (child: string): boolean => /\/(?:lost\+found|\.[^/]*)$/.test(child)
  return childrenOf(folder).flatMap((child) => {
    const isDirectory = statIfAble(child)?.isDirectory() === true
    if (isSystems(child) || !(isDirectory || /\.zip$/i.test(child))) return []
    if (isClosedByOwner(child)) return [child]
    return isDirectory && levels > 1 && !isBackup(child) ? closedPlacesIn(child, levels - 1) : []
  })
}

/** Each comes before those inside it. Some may turn out to be other zips, or copies that a mirror holds. */
export function backupsIn(path: string, levels: number = LEVELS): LocalSpec[] {
  const spec = destinationAt(path)
  if (!spec) return []
  const own = isBackup(path) ? [spec] : []
  if (levels === 0 || spec.type === 'zip' || isEncrypted(spec)) return own
  const mayHoldOne = (child: string): boolean =>
    !new RegExp(`/(?:${OWN_FOLDER}|\\.Trash[^/]*)$`).test(child) &&
    !/\.refresh-earlier-[^/]*$/.test(child) &&
    (/\.zip$/i.test(child) || isFolder(child))
  return [...own, ...childrenOf(path).flatMap((child) => (mayHoldOne(child) ? backupsIn(child, levels - 1) : []))]
}
