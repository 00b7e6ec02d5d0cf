// The few file system calls that need care: names are bytes (see names.ts), and absence is not an error.
import fs, {type Dirent, type Stats} from 'node:fs'
import {basename, dirname, join} from 'node:path'
import {ifAble, isMissing} from './errors.js'
import {nameFromBytes, osPath} from './names.js'

export type Child = Pick<Dirent, 'name' | 'isFile' | 'isDirectory' | 'isSymbolicLink'>

export function readDirectory(path: string): Child[] {
  const children = fs.readdirSync(osPath(path), {withFileTypes: true})
  if (!children.some((child) => child.name.includes('\ufffd'))) return children
  return fs.readdirSync(osPath(path), {encoding: 'buffer'}).flatMap((bytes) => {
    const name = nameFromBytes(bytes)
    const stats = lstatIfPresent(join(path, name))
    if (!stats) return []
    return {
      name,
      isFile: () => stats.isFile(),
      isDirectory: () => stats.isDirectory(),
      isSymbolicLink: () => stats.isSymbolicLink(),
    }
  })
}

/** Runs a read, giving undefined where the path does not exist. */
export function ifPresent<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch (error) {
    if (isMissing(error)) return undefined
    throw error
  }
}

export function namesIn(directory: string): string[] {
  return ifPresent(() => readDirectory(directory))?.map((child) => child.name) ?? []
}

const QUIET = {throwIfNoEntry: false} as const

export function lstatIfPresent(path: string): Stats | undefined {
  return ifPresent(() => fs.lstatSync(osPath(path), QUIET))
}

export function statIfPresent(path: string): Stats | undefined {
  return ifPresent(() => fs.statSync(osPath(path), QUIET))
}

// For looks that only add to an answer. Here, what cannot be read is the same as what is not there.
export const lstatIfAble = (path: string): Stats | undefined => ifAble(() => lstatIfPresent(path))
export const statIfAble = (path: string): Stats | undefined => ifAble(() => statIfPresent(path))
export const childrenIfAble = (folder: string): Child[] => ifAble(() => readDirectory(folder)) ?? []
export const namesIfAble = (folder: string): string[] => childrenIfAble(folder).map(({name}) => name)
export const isThere = (path: string): boolean => lstatIfAble(path) !== undefined
export const isLink = (path: string): boolean => lstatIfAble(path)?.isSymbolicLink() === true

/** Fills `buffer`, or gives as much of it as there was to read. With no `position`, it goes on from the last read. */
export function readInto(descriptor: number, buffer: Buffer, position?: number): Buffer {
  let done = 0
  for (let count = -1; count !== 0 && done < buffer.length; done += count)
    count = fs.readSync(descriptor, buffer, done, buffer.length - done, position === undefined ? null : position + done)
  return buffer.subarray(0, done)
}

/** Reads no further than `most` bytes, so that a huge file or an endless device costs no more. */
export function readStart(path: string, most: number, flags: fs.OpenMode = 'r'): Buffer {
  const descriptor = fs.openSync(osPath(path), flags)
  try {
    return readInto(descriptor, Buffer.allocUnsafe(most))
  } finally {
    fs.closeSync(descriptor)
  }
}

export function readLink(path: string): string {
  return nameFromBytes(fs.readlinkSync(osPath(path), 'buffer'))
}

/** Resolves links in as much of the path as exists and can be read. */
export function realPath(path: string): string {
  try {
    return nameFromBytes(fs.realpathSync.native(osPath(path), 'buffer'))
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path))
  }
}

export function permissionsOf(stats: Stats): number {
  return stats.mode & 0o7777
}

/** Equal for the names of one file. Undefined for what has only one name, or is no file. */
export function inodeOf(stats: Stats): string | undefined {
  return stats.nlink > 1 && stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined
}

/** Whole microseconds since 1970: the finest time that Node can set. */
export function mtimeOf(stats: Stats): number {
  const micros = Math.round(stats.mtimeMs * 1000)
  // Rounding must not carry x.9999999 into the next second, which other tools would see as a different time.
  return micros % 1e6 === 0 && micros > stats.mtimeMs * 1000 ? micros - 1 : micros
}

/**
 * A time for the `utimes` calls, which take seconds as a double and cut off what is finer than they can set. So it is
 * the nearest double that is not short of the time. One before 1970 is text, as Node replaces a negative number.
 */
export function utimeOf(mtime: number): number | string {
  const micros = Math.abs(mtime)
  let seconds = micros / 1e6
  if ((seconds % 1) * 1e9 < (micros % 1e6) * 1000) seconds += 2 ** (Math.floor(Math.log2(seconds)) - 52)
  return mtime < 0 ? `-${seconds}` : seconds
}

/** Removes a file, link or whole folder, read-only folders included. Never follows a link. Another run may do the same. */
export function removeTree(path: string): void {
  const stats = lstatIfPresent(path)
  if (!stats) return
  if (!stats.isDirectory()) return void ifPresent(() => fs.unlinkSync(osPath(path)))
  if ((stats.mode & 0o700) !== 0o700) ifPresent(() => fs.chmodSync(osPath(path), 0o700))
  for (const name of namesIn(path)) removeTree(join(path, name))
  ifPresent(() => fs.rmdirSync(osPath(path)))
}

export function removeIfEmpty(directory: string): boolean {
  try {
    fs.rmdirSync(osPath(directory))
    return true
  } catch {
    return false
  }
}
