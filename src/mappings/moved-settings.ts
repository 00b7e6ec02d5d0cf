// Once a restore has moved a tool's settings to this system's folder, a mapping that names the old folder means that one.

import {dirname} from 'node:path'
import {settingsFolders} from '../catalogue/settings-folders.js'
import type {Label, Mapping} from '../config/types.js'
import {afterMoves, type MovedFolder, movedFolders} from '../ledger/moved-folders.js'
import {lstatIfAble} from '../system/disk.js'
import {baseName, childPath, isWithin, parentOf, pathBelow} from '../system/paths.js'
import {nameMatcher} from '../walker/globs.js'
import {isWhole} from './roots.js'

/** What is left of a pattern inside a folder: '' if it takes the folder whole, and nothing if it cannot reach it. */
function patternInside(folder: string, pattern: string): string[] {
  if (folder === '' || pattern === '') return [pattern]
  const [[name = '', ...names], [part = '', ...parts]] = [folder.split('/'), pattern.split('/')]
  if (part === '**') return [...patternInside(names.join('/'), pattern), ...patternInside(folder, parts.join('/'))]
  return nameMatcher([part])(name) ? patternInside(names.join('/'), parts.join('/')) : []
}

/** What a mapping takes of an absolute folder, as a mapping from there. Undefined if it takes nothing. */
function partIn(mapping: Mapping, folder: string): Mapping | undefined {
  if (isWithin(folder, mapping.from)) return mapping
  const prefix = pathBelow(mapping.from, folder)
  if (prefix === undefined) return undefined
  const files = mapping.files.flatMap((file) => (isWithin(file, prefix) ? '' : (pathBelow(prefix, file) ?? [])))
  const patterns = [...new Set(mapping.patterns.flatMap((pattern) => patternInside(prefix, pattern)))]
  const part = {...mapping, from: folder, to: childPath(mapping.to, prefix), files, patterns}
  if (!isWhole(mapping) && isWhole(part)) return undefined
  const isNamed = [...mapping.files, ...mapping.patterns].some((name) => isWithin(prefix, name))
  const takesAll = [...files, ...patterns].includes('')
  return {...part, optional: mapping.optional || !isNamed, ...(takesAll && {files: [], patterns: []})}
}

/** The mapping without what it names in an absolute folder. */
function partOutside(mapping: Mapping, folder: string): Mapping[] {
  if (isWithin(folder, mapping.from)) return []
  const isOutside = (name: string): boolean => !isWithin(folder, childPath(mapping.from, name))
  const rest = {...mapping, files: mapping.files.filter(isOutside), patterns: mapping.patterns.filter(isOutside)}
  return isWhole(rest) && !isWhole(mapping) ? [] : [rest]
}

/** A `from` is followed, so a link that was met on the way is named from its folder, and stays a link. */
function keepingLink(moved: Mapping): Mapping {
  const name = baseName(moved.from)
  const isLink = !moved.followSymlinks && lstatIfAble(moved.from)?.isSymbolicLink()
  if (!isLink || !isWhole(moved) || baseName(moved.to) !== name) return moved
  return {...moved, from: dirname(moved.from), to: parentOf(moved.to), files: [name]}
}

function withFolderMoved(mapping: Mapping, move: MovedFolder): Mapping[] {
  const part = partIn(mapping, move.from)
  if (!part) return [mapping]
  const {root = mapping.from, folders = [], without = []} = mapping.moved ?? {}
  const moved = {root, folders: [...folders, move], without}
  const inNewFolder = partIn(mapping, move.to)
  // A whole home has the new folder anyway, and stores it under its own name.
  if (inNewFolder && isWhole(inNewFolder)) return [{...mapping, moved}]
  // The stored paths stay, so that the same YAML file takes the settings back to the other system.
  const follower = {...part, from: afterMoves(part.from, [move]), moved}
  return [
    ...partOutside({...mapping, moved: {...moved, without: [...without, move.from]}}, move.from),
    part === mapping ? follower : keepingLink(follower),
  ]
}

/** The moves to this system's folders. */
function movesInForce(): MovedFolder[] {
  return movedFolders().filter(({from}) => settingsFolders().some(({there}) => there === from))
}

/** Where this machine has what a YAML file names by this path. */
export const pathHere = (path: string): string => afterMoves(path, movesInForce())

/** The path that one here had before any move. */
export function pathBeforeMoves(path: string): string {
  return afterMoves(
    path,
    movesInForce().map(({from, to}) => ({from: to, to: from})),
  )
}

/** How a label spells a path of this machine: by the old folder, if one of its mappings reaches the new only that way. */
export function pathAsNamedIn(label: Label, path: string): string {
  const isFollowed = withSettingsMoved(label).mappings.some(({from, moved}) =>
    moved?.folders.some(
      (move) => isWithin(move.to, path) && (moved.without.includes(move.from) || isWithin(move.to, from)),
    ),
  )
  return isFollowed ? pathBeforeMoves(path) : path
}

/** The label as a backup on this machine reads it. */
export function withSettingsMoved(label: Label): Label {
  const moves = movesInForce()
  const mappings = moves.reduce((all, move) => all.flatMap((each) => withFolderMoved(each, move)), label.mappings)
  return moves.length === 0 ? label : {...label, mappings}
}
