// The catalogue, held against this home.
import fs from 'node:fs'
import {isAbsolute, join} from 'node:path'
import {homeDirectory} from '../system/paths.js'
import {CACHE_FOLDERS, TOOLS} from './tools.js'

export interface KnownPath {
  tool: string
  /** Absolute. */
  path: string
  secret: boolean
  /** Globs, relative to `path`, for the caches inside it. */
  caches: readonly string[]
}

function xdgFolders(variable: string, usual: string): string[] {
  const chosen = process.env[variable]
  // Not every tool honours the variable, so the usual place still counts.
  return [...(chosen && isAbsolute(chosen) ? [chosen] : []), join(homeDirectory(), usual)]
}

/** The places that a catalogue path stands for and that exist. A dangling link holds nothing to save. */
function placesOf(path: string): string[] {
  const config = xdgFolders('XDG_CONFIG_HOME', '.config')
  const mac = [join(homeDirectory(), 'Library/Application Support')]
  const roots: Record<string, string[]> = {
    $CONFIG: config,
    $DATA: xdgFolders('XDG_DATA_HOME', '.local/share'),
    $MAC: mac,
    $APP: [...config, ...mac],
  }
  const [first = '', ...rest] = path.split('/')
  const places = roots[first]?.map((root) => join(root, ...rest)) ?? [join(homeDirectory(), path)]
  return [...new Set(places)].filter((place) => fs.existsSync(place))
}

/** The settings and secrets of known tools that are on this machine. */
export function knownPaths(): KnownPath[] {
  return TOOLS.flatMap(({name, settings = [], secrets = [], caches = []}) =>
    [...settings, ...secrets].flatMap((listed) =>
      placesOf(listed).map((path) => ({tool: name, path, secret: secrets.includes(listed), caches})),
    ),
  )
}

/** Absolute paths. A few hold a known path, as ~/.nvm does, which is then still worth saving. */
export function knownCacheFolders(): string[] {
  return CACHE_FOLDERS.flatMap(placesOf)
}
