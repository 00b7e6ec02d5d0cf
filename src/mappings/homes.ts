// Moving between machines moves the home directory, and paths that were spelled with the old one.

import {escapeRegex} from '../config/path-values.js'
import type {Label} from '../config/types.js'
import type {ManifestHeader} from '../manifest/entry.js'
import {childPath, homeDirectory, isWithin, pathBelow} from '../system/paths.js'

/** The home directories that a backup's content may mention, other than this machine's, latest first. */
export function oldHomesOf(header: ManifestHeader): string[] {
  const home = homeDirectory()
  return [header.machine.home, ...header.formerHomes].filter((old) => old !== home && /^\/[^/]/.test(old))
}

/** The same place in this machine's home, for a path in an old one. Any other path is given back as it is. */
export function moveToThisHome(path: string, oldHomes: readonly string[]): string {
  const home = homeDirectory()
  for (const old of oldHomes) {
    const below = pathBelow(old, path)
    // With this home inside the old one, a path that is already here stays.
    if (below !== undefined && !(isWithin(old, home) && isWithin(home, path))) return childPath(home, below)
  }
  return path
}

/** The label with each source that was spelled with an old home moved to this one, where `shouldMove` agrees. */
export function withSourcesMoved(
  label: Label,
  oldHomes: readonly string[],
  shouldMove: (from: string, to: string) => boolean,
): Label {
  const move = (path: string): string => {
    const moved = moveToThisHome(path, oldHomes)
    return moved !== path && shouldMove(path, moved) ? moved : path
  }
  return {
    ...label,
    mappings: label.mappings.map((mapping) => ({...mapping, from: move(mapping.from)})),
    appConfigs: label.appConfigs.map((appConfig) => ({...appConfig, from: move(appConfig.from)})),
    listings: label.listings.map((listing) => ({...listing, directory: move(listing.directory)})),
  }
}

/** Replaces a home directory in text at path boundaries: /home/sam, but not /home/samuel or /mnt/home/sam. */
export function replaceHome(content: Buffer, from: string, to: string): Buffer {
  // Latin-1 maps bytes to characters one to one, so the rest of the file is untouched whatever its encoding.
  const [old, replacement] = [from, to].map((path) => Buffer.from(path).toString('latin1')) as [string, string]
  const start = String.raw`(?<=^|^\xef\xbb\xbf|[^\w.~\x80-\xff-]|[\s"'=]-[A-Za-z]|:-)`
  const end = String.raw`(?![\w\x80-\xff-]|[.@+]\w)`
  const already = isWithin(from, to) ? `(?!${escapeRegex(replacement)}${end})` : ''
  const pattern = new RegExp(`${start}${already}${escapeRegex(old)}${end}`, 'g')
  return Buffer.from(
    content.toString('latin1').replace(pattern, () => replacement),
    'latin1',
  )
}
