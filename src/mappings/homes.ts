// Moving between machines moves the home directory, and paths that were spelled with the old one.

import type {Label} from '../config/types.js'
import type {ManifestHeader} from '../manifest/entry.js'
import {realPath} from '../system/disk.js'
import {childPath, homeDirectory, isWithin, pathBelow} from '../system/paths.js'
import {homeReplacer, pathsOfHome} from './home-spellings.js'

/** The home directories that a backup's content may mention, other than this machine's, latest first. */
export function oldHomesOf(header: ManifestHeader): string[] {
  const home = homeDirectory()
  const {realHome} = header.machine
  const behindLink = typeof realHome === 'string' && realHome !== realPath(home) ? [realHome] : []
  const homes = [header.machine.home, ...behindLink, ...header.formerHomes].map((old) => old.replace(/\/+$/, ''))
  return [...new Set(homes)].filter((old) => old !== home && /^\/[^/]/.test(old))
}

/** The same place in this machine's home, for a path in an old one. Any other path is given back as it is. */
export function moveToThisHome(path: string, oldHomes: readonly string[]): string {
  const home = homeDirectory()
  for (const old of oldHomes.flatMap(pathsOfHome)) {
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

const replacers = new Map<string, (content: Buffer) => Buffer>()

/** Text with another home, usually this machine's, for every spelling of these. */
export function replaceHomes(content: Buffer, homes: readonly string[], to = homeDirectory()): Buffer {
  if (homes.length === 0) return content
  const key = [to, ...homes].join('\0')
  const replace = replacers.get(key) ?? homeReplacer(homes, to)
  replacers.set(key, replace)
  return replace(content)
}
