// The catalogue's paths start at the home directory, or at one of these:
//   $CONFIG  $XDG_CONFIG_HOME, or ~/.config
//   $DATA    $XDG_DATA_HOME, or ~/.local/share
//   $CACHE   $XDG_CACHE_HOME, ~/.cache, or ~/Library/Caches
//   $MAC     ~/Library/Application Support
//   $APP     both $CONFIG and $MAC, for tools that follow the custom of each system
import {resolve} from 'node:path'
import {baseName, childPath, homeDirectory, xdgFolder} from '../system/paths.js'

/** Not every tool honours the variable, so the usual place still counts. */
function xdgFolders(variable: string, usual: string): string[] {
  return [resolve(xdgFolder(variable, usual)), childPath(homeDirectory(), usual)]
}

function foldersOf(start: string): string[] {
  if (start === '$CONFIG') return xdgFolders('XDG_CONFIG_HOME', '.config')
  if (start === '$DATA') return xdgFolders('XDG_DATA_HOME', '.local/share')
  if (start === '$MAC') return foldersOf('Library/Application Support')
  if (start === '$APP') return [...foldersOf('$CONFIG'), ...foldersOf('$MAC')]
  if (start !== '$CACHE') return [childPath(homeDirectory(), start)]
  // The variable may name a folder that is used for other things too, such as ~/tmp.
  const caches = xdgFolders('XDG_CACHE_HOME', '.cache').filter((folder) => /cache/i.test(baseName(folder)))
  return [...caches, ...foldersOf('Library/Caches')]
}

/** The absolute paths that a catalogue path stands for, whether or not they exist. */
export function placesOf(path: string): string[] {
  const [start = '', ...rest] = path.split('/')
  return [...new Set(foldersOf(start).map((folder) => childPath(folder, rest.join('/'))))]
}

/** Gives what `make` works out from those places, and makes it again only when they have moved. */
export function forThisHome<T>(make: () => T): () => T {
  let last: {key: string; value: T} | undefined
  return () => {
    const key = [homeDirectory(), process.env.XDG_CONFIG_HOME, process.env.XDG_DATA_HOME].join('\0')
    if (last?.key !== key) last = {key, value: make()}
    return last.value
  }
}

/** In the catalogue, `*` stands for any part of one name, and nothing else is special. */
export function wildcardSource(pattern: string): string {
  return pattern.replace(/[.+?^${}()|[\]\\]/g, '\\$&').replaceAll('*', '[^/]*')
}

export const wildcard = (pattern: string): RegExp => new RegExp(`^${wildcardSource(pattern)}$`)
