// What a PATH argument of add, remove, exclude and unexclude stands for.

import {isAbsolute, resolve} from 'node:path'
import type {Config, Label} from '../../config/types.js'
import {literalGlob} from '../../config/yaml-text.js'
import {pathAsNamedIn, pathHere, withSettingsMoved} from '../../mappings/moved-settings.js'
import {rootsOf} from '../../sections/table.js'
import {lstatIfPresent, realPath} from '../../system/disk.js'
import {UsageError} from '../../system/errors.js'
import {adviceOnPath} from '../../system/nearest.js'
import {childPath, expandHome, homeDirectory, isWithin, pathBelow, withTilde} from '../../system/paths.js'
import {withStrayBytes} from '../../system/places.js'

export interface Target {
  typed: string
  /** Absolute. For a glob, the folder before its first wildcard. */
  path: string
  /** The rest of a glob, relative to `path`. */
  glob?: string
  exists: boolean
  /** Typed with no leading `/`, `~` or `./`, so it may be meant for every source, not for the current folder. */
  isBare: boolean
}

const WILDCARD = /[*?[{]/

export function sourceFoldersOf(label: Label): string[] {
  return rootsOf(withSettingsMoved(label)).map(({from}) => from)
}

/** The current folder is known by its real path, while the YAML file may reach it through a link. */
function spelledAsIn(config: Config, path: string): string {
  const deepestFirst = [...config.labels.flatMap(sourceFoldersOf), homeDirectory()].sort(
    (a, b) => realPath(b).length - realPath(a).length,
  )
  const root = deepestFirst.find((root) => isWithin(root, path) || isWithin(realPath(root), path))
  return root === undefined || isWithin(root, path) ? path : childPath(root, pathBelow(realPath(root), path) ?? '')
}

/** The other system's path, as the YAML file may have it, stands for the place that a restore has moved it to. */
function whereItIs(path: string): string {
  const moved = pathHere(path)
  return moved !== path && (lstatIfPresent(moved) || !lstatIfPresent(path)) ? moved : path
}

/** The target as it is to be written in this label. */
export function asNamedIn(label: Label, target: Target): Target {
  return {...target, path: pathAsNamedIn(label, target.path)}
}

export function targetOf(typed: string, config: Config): Target {
  if (typed.trim() === '') throw new UsageError('The path is empty.', ['Name a file, a folder or a glob.'])
  // A glob is quoted, so the shell has left its ~ alone.
  const expanded = expandHome(typed)
  const isBare = !isAbsolute(expanded) && !/^\.\.?(\/|$)/.test(typed)
  const given = whereItIs(withStrayBytes(resolve(expanded)))
  const exists = lstatIfPresent(given) !== undefined
  const names = typed.split('/')
  const wild = exists ? -1 : names.findIndex((name) => WILDCARD.test(name.replace('${HOME}', '')))
  if (wild < 0) return {typed, path: spelledAsIn(config, given), exists, isBare}
  const glob = names.slice(wild).join('/')
  return {typed, path: spelledAsIn(config, whereItIs(resolve(expanded.slice(0, -glob.length)))), glob, exists, isBare}
}

export function missingError({typed, path}: Target): UsageError {
  const advice = adviceOnPath(typed, path)
  return new UsageError(
    `${withTilde(path)} does not exist.`,
    advice.length > 0 ? advice : [`Check the spelling of ${typed}.`],
  )
}

export function nameOfTarget({path, glob = ''}: Target): string {
  return childPath(withTilde(path), glob)
}

/** The target as a glob that means the same under any `from` that holds it. */
export function anchoredGlob({path, glob = ''}: Target): string {
  const belowHome = pathBelow(homeDirectory(), path)
  return childPath(belowHome === undefined ? literalGlob(path) : childPath('~', literalGlob(belowHome)), glob)
}
