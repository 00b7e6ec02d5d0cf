// Where a path on this machine lies.

import fs from 'node:fs'
import {basename, dirname} from 'node:path'
import {namesIn, realPath} from './disk.js'
import {nameToBytes, osPath} from './names.js'
import {childPath, homeDirectory, pathBelow} from './paths.js'

/** Follows links. False for what cannot be reached. */
export function isFolder(path: string): boolean {
  return fs.existsSync(osPath(`${path}/.`))
}

/** A real path, spelled so that it can be written with `~` even where the home directory is itself behind a link. */
export function throughHome(real: string): string {
  const below = pathBelow(realPath(homeDirectory()), real)
  return below === undefined ? real : childPath(homeDirectory(), below)
}

/** The git work tree that an absolute path is in. */
export function workTreeOf(path: string): string | undefined {
  if (fs.existsSync(osPath(`${path}/.git`))) return path
  return dirname(path) === path ? undefined : workTreeOf(dirname(path))
}

/** Node hands over each byte of an argument that is not UTF-8 as U+FFFD, so the true name is looked up. */
export function withStrayBytes(path: string): string {
  if (!path.includes('\ufffd')) return path
  const parent = withStrayBytes(dirname(path))
  const alike = namesIn(parent).filter((name) => nameToBytes(name).toString() === basename(path))
  return childPath(parent, alike.length === 1 ? (alike[0] as string) : basename(path))
}
