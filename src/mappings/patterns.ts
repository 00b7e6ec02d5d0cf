// What a mapping's `pattern` takes of its folder.

import fs from 'node:fs'
import {relative} from 'node:path'
import {type Child, readDirectory} from '../system/disk.js'
import {isMissing, isSystemError} from '../system/errors.js'
import {osPath} from '../system/names.js'
import {ancestorsOf, parentOf} from '../system/paths.js'
import {pathMatcher} from '../walker/globs.js'

export interface PatternGuide {
  followSymlinks: boolean
  mayEnter(relativePath: string): boolean
  unreadable(relativePath: string, error: unknown): void
}

// globby's wildcards stop at line breaks, so it is shown non-characters in their place.
const LINE_BREAKS = '\n\r\u2028\u2029'
const MASKS = '\ufdd0\ufdd1\ufdd2\ufdd3'
const mask = (name: string): string =>
  name.replace(/[\n\r\u2028\u2029]/g, (found) => MASKS.charAt(LINE_BREAKS.indexOf(found)))
const unmask = (name: string): string =>
  name.replace(/[\ufdd0-\ufdd3]/g, (found) => LINE_BREAKS.charAt(MASKS.indexOf(found)))

/** Where globby's syntax differs from ours, it is asked for more, and our matcher picks from that. */
function widened(pattern: string): string {
  if (/\{[^}]*\//.test(pattern)) return '**'
  return pattern
    .split('/')
    .map((part) => (/^[\w.* -]*$/.test(part) ? part : '*'))
    .join('/')
}

/** The folder that a pattern starts in: `Docs` for `Docs/*.md`. */
export function fixedFolderOf(pattern: string): string {
  return parentOf(pattern.replace(/[*?[{\\].*/s, ''))
}

/** Whether a path is one that the patterns match, or is inside one: a matched directory comes whole. */
export function patternCover(patterns: readonly string[]): (relativePath: string) => boolean {
  const matches = pathMatcher(patterns)
  return (path) => matches(path) || ancestorsOf(path).some(matches)
}

/** The paths below `from` that the patterns match. */
export async function expandPatterns(
  from: string,
  patterns: readonly string[],
  guide: PatternGuide,
): Promise<string[]> {
  const {globbySync} = await import('globby')
  const list = (masked: string): Child[] => {
    const directory = unmask(masked)
    const relativePath = relative(from, directory)
    try {
      if (relativePath !== '' && !guide.mayEnter(relativePath)) return []
      return readDirectory(directory).map((child) => Object.assign(child, {name: mask(child.name)}))
    } catch (error) {
      if (!isSystemError(error)) throw error
      if (!isMissing(error)) guide.unreadable(relativePath, error)
      return []
    }
  }
  const lstat = (masked: string): fs.Stats => {
    try {
      return fs.lstatSync(osPath(unmask(masked)))
    } catch (error) {
      if (!isMissing(error)) guide.unreadable(relative(from, unmask(masked)), error)
      throw Object.assign(error as Error, {code: 'ENOENT'})
    }
  }
  const stat = (masked: string): fs.Stats => fs.statSync(osPath(unmask(masked)))
  const found = globbySync(patterns.map(widened), {
    cwd: from,
    dot: true,
    onlyFiles: false,
    expandDirectories: false,
    followSymbolicLinks: guide.followSymlinks,
    fs: {readdirSync: list as unknown as typeof fs.readdirSync, lstatSync: lstat, statSync: stat},
  })
  return found.map(unmask).filter(pathMatcher(patterns))
}
