// Where a path on this machine lies.

import fs from 'node:fs'
import {dirname} from 'node:path'
import {realPath} from './disk.js'
import {childPath, homeDirectory, pathBelow} from './paths.js'

/** Follows links. False for what cannot be reached. */
export function isFolder(path: string): boolean {
  return fs.existsSync(`${path}/.`)
}

/** A real path, spelled so that it can be written with `~` even where the home directory is itself behind a link. */
export function throughHome(real: string): string {
  const below = pathBelow(realPath(homeDirectory()), real)
  return below === undefined ? real : childPath(homeDirectory(), below)
}

/** The git work tree that an absolute path is in. */
export function workTreeOf(path: string): string | undefined {
  if (fs.existsSync(`${path}/.git`)) return path
  return dirname(path) === path ? undefined : workTreeOf(dirname(path))
}
