import fs from 'node:fs'
import {lstatIfPresent, statIfPresent} from './disk.js'
import {errorCode, isMissing, RefreshError} from './errors.js'

import {osPath} from './names.js'
import {childPath, parentOf} from './paths.js'

/** Tells which folders below a root are really there, with no link on the way that could lead out of the root. */
export class RealFolders {
  readonly #real = new Set<string>([''])

  constructor(readonly root: string) {}

  has(folder: string): boolean {
    if (this.#real.has(folder)) return true
    if (!this.has(parentOf(folder)) || !lstatIfPresent(childPath(this.root, folder))?.isDirectory()) return false
    this.#real.add(folder)
    return true
  }

  /** Undefined unless it is a real folder. */
  statsOf(folder: string): fs.Stats | undefined {
    if (folder === '') return statIfPresent(this.root)
    const stats = this.has(parentOf(folder)) ? lstatIfPresent(childPath(this.root, folder)) : undefined
    if (!stats?.isDirectory()) return undefined
    this.#real.add(folder)
    return stats
  }

  /** Makes the folder, private, unless a file or link is in the way. Never makes the root. */
  tryToMake(folder: string): boolean {
    if (this.has(folder)) return true
    if (!this.tryToMake(parentOf(folder))) return false
    try {
      fs.mkdirSync(osPath(childPath(this.root, folder)), 0o700)
      return true
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw error
      // Another run may just have made it.
      return this.has(folder)
    }
  }

  make(folder: string): string {
    if (!this.tryToMake(folder)) throw notAFolder(childPath(this.root, folder))
    return childPath(this.root, folder)
  }

  /** Whether the folder exists. Throws if something else stands in its place. */
  check(folder: string): boolean {
    if (this.has(folder)) return true
    const stats = this.check(parentOf(folder)) ? lstatIfPresent(childPath(this.root, folder)) : undefined
    if (stats && !stats.isDirectory()) throw notAFolder(childPath(this.root, folder))
    return stats !== undefined
  }
}

function notAFolder(path: string): RefreshError {
  return new RefreshError(
    'NOT_A_FOLDER',
    `${path} should be a real folder, but it is, or lies behind, a link or a file.`,
    ['Links inside a backup are never followed. Put the real folder back in its place.'],
  )
}

/** Opens a regular file for reading. A link is not followed, and a FIFO does not block. Undefined for anything else. */
export function openRegularFile(path: string): {descriptor: number; size: number} | undefined {
  let descriptor: number
  try {
    descriptor = fs.openSync(osPath(path), fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK)
  } catch (error) {
    if (!isMissing(error) && lstatIfPresent(path)?.isFile()) throw error
    return undefined
  }
  const stats = fs.fstatSync(descriptor)
  if (stats.isFile()) return {descriptor, size: stats.size}
  fs.closeSync(descriptor)
  return undefined
}

export function readRegularFile(path: string): Buffer | undefined {
  const file = openRegularFile(path)
  if (!file) return undefined
  try {
    return fs.readFileSync(file.descriptor)
  } finally {
    fs.closeSync(file.descriptor)
  }
}
