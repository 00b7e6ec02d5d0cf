// The terms in which the catalogue says that a tool made a folder. They throw if the folder cannot be read.
import fs from 'node:fs'
import {dirname} from 'node:path'
import {namesIn} from '../../system/disk.js'
import {osPath} from '../../system/names.js'
import {baseName, childPath} from '../../system/paths.js'
import {wildcard} from '../home-places.js'
import type {RebuildableKind} from '../rebuildable.js'
import {dataKeptIn} from './kept-data.js'

/** Paths inside a folder, in which `*` stands for any part of a name. */
type Patterns = readonly string[] | ((folder: string) => readonly string[])

/** One sort of folder that a tool makes again. */
export interface Sort {
  kind: RebuildableKind
  /** What shows that this folder is one, in words; undefined if nothing does. */
  evidence(folder: string): string | undefined
  /** The tool makes only these. Whatever else is in the folder is somebody's work. */
  only?: Patterns
  /** The tool cannot make these again. */
  except?: Patterns
  /** Programs are run in it, and may keep their data there. */
  keepsData?: true
}

export const holds = (folder: string, path: string): boolean => fs.existsSync(osPath(childPath(folder, path)))

function firstIn(folder: string, patterns: readonly string[]): string | undefined {
  const named = patterns.find((pattern) => !pattern.includes('*') && holds(folder, pattern))
  const wild = patterns.filter((pattern) => pattern.includes('*')).map(wildcard)
  return named ?? (wild.length > 0 ? namesIn(folder).find((name) => wild.some((each) => each.test(name))) : undefined)
}

export const beside =
  (...patterns: string[]): Sort['evidence'] =>
  (folder) => {
    const found = firstIn(dirname(folder), patterns)
    return found && `${baseName(folder)} lies beside ${found}`
  }

export const holding =
  (...patterns: string[]): Sort['evidence'] =>
  (folder) => {
    const found = firstIn(folder, patterns)
    return found && `${baseName(folder)} holds ${found}`
  }

export const both =
  (first: Sort['evidence'], second: Sort['evidence']): Sort['evidence'] =>
  (folder) => {
    const one = first(folder)
    const other = one && second(folder)
    return other && `${one}, and ${other}`
  }

/** The text of a file in the folder; empty if it is no file, since reading a FIFO would wait for ever. */
export function textOf(folder: string, name: string): string {
  const path = osPath(childPath(folder, name))
  return holds(folder, name) && fs.statSync(path).isFile() ? fs.readFileSync(path, 'utf8') : ''
}

/** The paths in a folder that its tool does not make again, relative to it. */
export function valuablesIn(folder: string, {only, except = [], keepsData}: Sort): string[] {
  const split = (patterns: Patterns): RegExp[][] =>
    (typeof patterns === 'function' ? patterns(folder) : patterns).map((each) => each.split('/').map(wildcard))
  return [
    ...matching(folder, split(except)),
    ...(only ? others(folder, split(only)) : []),
    ...(keepsData ? dataKeptIn(folder) : []),
  ]
}

/** What is left of the patterns that start with this name. */
const after = (name: string, patterns: readonly RegExp[][]): RegExp[][] =>
  patterns.filter(([first]) => first?.test(name)).map((pattern) => pattern.slice(1))

function matching(folder: string, patterns: readonly RegExp[][]): string[] {
  if (patterns.length === 0) return []
  return namesIn(folder).flatMap((name) => {
    const rest = after(name, patterns)
    if (rest.some((pattern) => pattern.length === 0)) return name
    try {
      return matching(childPath(folder, name), rest).map((path) => `${name}/${path}`)
    } catch {
      // macOS closes some caches to other programs. They are no less caches for it.
      return []
    }
  })
}

function others(folder: string, patterns: readonly RegExp[][]): string[] {
  return namesIn(folder).flatMap((name) => {
    const rest = after(name, patterns)
    if (rest.some((pattern) => pattern.length === 0)) return []
    const path = childPath(folder, name)
    if (rest.length === 0 || !fs.lstatSync(osPath(path)).isDirectory()) return name
    return others(path, rest).map((inner) => `${name}/${inner}`)
  })
}
