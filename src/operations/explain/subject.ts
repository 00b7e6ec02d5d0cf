import type {Stats} from 'node:fs'
import {basename, dirname, isAbsolute, resolve} from 'node:path'
import {lstatIfPresent, realPath} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'
import {childPath, expandHome} from '../../system/paths.js'
import {withStrayBytes} from '../../system/places.js'

/** The path that was asked about. */
export interface Subject {
  path: string
  /** With every link resolved, except the path itself if it is one. */
  real: string
  type: 'file' | 'directory' | 'symlink' | 'special' | 'missing' | 'unknown'
  /** Why the type is `unknown`. */
  trouble?: string
}

/** The working directory as the shell shows it, which may lead through links. */
function workingDirectory(): string {
  const shown = process.env.PWD
  return shown !== undefined && isAbsolute(shown) && realPath(shown) === process.cwd() ? shown : process.cwd()
}

function typeOf(stats: Stats | undefined): Subject['type'] {
  if (!stats) return 'missing'
  return stats.isFile() ? 'file' : stats.isDirectory() ? 'directory' : stats.isSymbolicLink() ? 'symlink' : 'special'
}

export function subjectOf(typed: string): Subject {
  // The system takes `..` from the real directory.
  const start = typed.split('/').includes('..') ? process.cwd() : workingDirectory()
  const given = resolve(start, expandHome(typed))
  try {
    const path = withStrayBytes(given)
    const type = typeOf(lstatIfPresent(path))
    return {path, type, real: type === 'symlink' ? childPath(realPath(dirname(path)), basename(path)) : realPath(path)}
  } catch (error) {
    return {path: given, real: realPath(given), type: 'unknown', trouble: reasonOf(error)}
  }
}
