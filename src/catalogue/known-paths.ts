// The catalogue, held against this home.
import fs from 'node:fs'
import {ancestorsOf, baseName, childPath, parentOf, pathBelow} from '../system/paths.js'
import {forThisHome, placesOf, wildcardSource} from './home-places.js'
import {TOOLS} from './tools.js'

export interface KnownPath {
  tool: string
  /** Absolute. */
  path: string
  secret: boolean
  /** Neither a secret nor a person's own scripts. */
  fitForPlain: boolean
  /** Globs, relative to `path`, for the caches inside it. */
  caches: readonly string[]
  /** The same, for what must not go into a plain copy. */
  encrypted: readonly string[]
}

/** Where the catalogue's tools keep things, on any machine with this home. */
function listedPaths(): KnownPath[] {
  return TOOLS.flatMap(({name, settings = [], secrets = [], scripts = [], caches = [], encrypted = []}) =>
    [...settings, ...secrets, ...scripts].flatMap((listed) =>
      placesOf(listed).map((path) => ({
        tool: name,
        path,
        secret: secrets.includes(listed),
        fitForPlain: settings.includes(listed),
        caches,
        encrypted,
      })),
    ),
  )
}

const listedByPath = forThisHome(() => new Map(listedPaths().map((known) => [known.path, known])))

/** The catalogue's entry that is or holds this absolute path. */
function entryOf(path: string): KnownPath | undefined {
  const paths = listedByPath()
  for (let place = path; place !== ''; place = parentOf(place)) {
    const known = paths.get(place)
    if (known) return known
  }
  return undefined
}

/** The settings and secrets of known tools that are on this machine. A dangling link holds nothing to save. */
export function knownPaths(): KnownPath[] {
  return listedPaths().filter(({path}) => fs.existsSync(path))
}

/** Whether a known tool keeps its settings or secrets at this absolute path, which need not exist. */
export function isKnownSetting(path: string): boolean {
  return entryOf(path) !== undefined
}

const SCRIPTS_FOLDER = /^(bin|scripts)$/

/** Even among settings, a history holds what was typed, a repository all that was ever committed, and scripts anything. */
export const isNeverPlain = (name: string): boolean =>
  /^\.git$|^\.histfile$|history(\.(txt|db|sqlite3?))?$/i.test(name) || SCRIPTS_FOLDER.test(name)

/** The folder of scripts, among a known tool's settings, that holds this absolute path. */
export function scriptsAround(path: string): string | undefined {
  const top = entryOf(path)?.path
  if (top === undefined) return undefined
  const below = ancestorsOf(pathBelow(top, path) as string).find((folder) => SCRIPTS_FOLDER.test(baseName(folder)))
  return below && childPath(top, below)
}

/** Whether the catalogue knows this absolute path as a setting that is no secret. Its content is not looked at. */
export function isHarmless(path: string): boolean {
  const known = entryOf(path)
  if (!known?.fitForPlain || scriptsAround(path)) return false
  const inside = `${pathBelow(known.path, path)}/`
  const isEncrypted = (glob: string): boolean => new RegExp(`^${wildcardSource(glob)}/`).test(inside)
  return !isNeverPlain(baseName(path)) && !/(^|\/)\.git\//.test(inside) && !known.encrypted.some(isEncrypted)
}
