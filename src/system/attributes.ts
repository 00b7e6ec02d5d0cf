// Reading and writing extended attributes, which Node cannot do by itself. No call here follows a link.

import {spawnSync} from 'node:child_process'
import fs from 'node:fs'
import {createRequire} from 'node:module'
import {constants} from 'node:os'
import {dirname, join} from 'node:path'
import {type Attributes, isMachineMark, toAttributes, valuesOf} from './attribute-set.js'
import {lstatIfPresent, namesIfAble} from './disk.js'
import {ifAble, reasonOf} from './errors.js'
import {randomId} from './ids.js'
import {nameToBytes, osPath} from './names.js'
import {packageRoot} from './package-root.js'
import {baseName} from './paths.js'
import {platform} from './platform/platform.js'
import {Scratch} from './scratch.js'
import {NO_STAMP, settledStampOf, stampOf} from './stamp.js'

interface Library {
  listAttributesSync(path: string): string[]
  /** Null for any failure. */
  getAttributeSync(path: string, name: string): Buffer | null
  setAttributeSync(path: string, name: string, value: Buffer): void
  removeAttributeSync(path: string, name: string): void
}

interface UnreadAttributes {
  reason: string
  /** There are some for certain. */
  exist?: true
}

export type SeenAttributes = Attributes | UnreadAttributes

export const NO_LIBRARY = 'the optional package @napi-rs/xattr is not installed'
export const LIBRARY_FIX = 'Install computer-refresh again, with its optional dependencies, and run this again.'
/** Twice what macOS's Resource Manager can put in a fork. As base64, it still fits in a line of the manifest. */
const MOST_BYTES = 32 << 20
const {ENOENT, ENOSYS, ENOTSUP, EOPNOTSUPP} = constants.errno

let library: Library | null | undefined

/** The package is native and optional, so it stays out of the bundle and is loaded when first needed. */
function load(): Library | null {
  if (library !== undefined) return library
  try {
    library = createRequire(join(packageRoot, 'package.json'))('@napi-rs/xattr') as Library
  } catch {
    library = null
  }
  return library
}

export const canReadAttributes = (): boolean => load() !== null

/** The names of the attributes of a file, folder or link, as this system spells them. None where they cannot be read. */
export function attributesOf(path: string): string[] {
  return ifAble(() => load()?.listAttributesSync(path)) ?? []
}

/** The library takes a path as UTF-8, so a folder with other bytes in its path is reached through a descriptor. */
function withSpelling<T>(path: string, use: (spelling: string) => T): T {
  const {descriptorFolder} = platform()
  if (path.isWellFormed() || !descriptorFolder) return use(path)
  const descriptor = fs.openSync(osPath(dirname(path)), 'r')
  try {
    return use(`${descriptorFolder}/${descriptor}/${baseName(path)}`)
  } finally {
    fs.closeSync(descriptor)
  }
}

function readAt(from: Library, path: string): SeenAttributes {
  const names = from.listAttributesSync(path)
  if (names.length === 0) return undefined
  const {attributePrefix} = platform()
  const pairs: [string, string][] = []
  let bytes = 0
  for (const name of names.filter((each) => !isMachineMark(attributePrefix + each))) {
    const value = from.getAttributeSync(path, name)
    if (!value) return {reason: `${name} cannot be read`, exist: true}
    bytes += value.length
    if (bytes > MOST_BYTES) return {reason: 'they take more than 32 MiB', exist: true}
    pairs.push([attributePrefix + name, value.toString('base64')])
  }
  return toAttributes(pairs)
}

/** Has the system copy the attributes of these files and links to empty ones, which can be given names that can be spelled. */
function readCopies(from: Library, paths: readonly string[]): SeenAttributes[] | undefined {
  const scratch = new Scratch()
  try {
    const folder = scratch.newPath(0)
    const [program, ...args] = platform().copyAttributesCommand?.(folder) ?? []
    if (!program) return []
    fs.mkdirSync(folder, 0o700)
    const env = {...process.env, PATH: `/usr/bin:/bin:${process.env.PATH}`}
    if (spawnSync(program, args, {input: nameToBytes(`${paths.join('\0')}\0`), env}).status !== 0) return undefined
    return paths.map((path) => {
      fs.renameSync(osPath(join(folder, baseName(path))), join(folder, 'copy'))
      return readAt(from, join(folder, 'copy'))
    })
  } finally {
    scratch.remove()
  }
}

/** What was read along with the last such name, by path. Each holds for as long as its stamp does. */
const neighbours = new Map<string, {stamp: number; seen: SeenAttributes}>()

/** For a file or link whose own name is not UTF-8. Those come in whole folders, and starting a program is slow. */
function readUnspellable(from: Library, path: string): SeenAttributes {
  const known = neighbours.get(path)
  if (known && known.stamp === stampOf(fs.lstatSync(osPath(path)))) return known.seen
  const others = (known ? [] : namesIfAble(dirname(path)))
    .filter((name) => !name.isWellFormed() && name !== baseName(path))
    .flatMap((name) => {
      const other = join(dirname(path), name)
      const stats = lstatIfPresent(other)
      return stats?.isFile() || stats?.isSymbolicLink() ? {path: other, stamp: settledStampOf(stats)} : []
    })
  const all = readCopies(from, [path, ...others.map((other) => other.path)])
  if (!known) neighbours.clear()
  for (const [index, other] of others.entries())
    neighbours.set(other.path, {stamp: all ? other.stamp : NO_STAMP, seen: all?.[index + 1]})
  const own = all ?? (others.length > 0 ? readCopies(from, [path]) : undefined)
  return own ? own[0] : {reason: 'the name is not UTF-8, and `cp` could not copy them'}
}

/** Without the machine's marks. For a folder, give the path with `/.` after it. None if the library is missing. */
export function readAttributes(path: string): SeenAttributes {
  const from = load()
  if (!from) return undefined
  try {
    if (path.isWellFormed()) return readAt(from, path)
    return baseName(path).isWellFormed() ? withSpelling(path, (at) => readAt(from, at)) : readUnspellable(from, path)
  } catch (error) {
    const {message} = error as Error
    if (message.startsWith('Invalid attribute')) return {reason: 'the name of one is not UTF-8', exist: true}
    const number = Number(/\(os error (\d+)\)$/.exec(message)?.[1])
    return [ENOENT, ENOSYS, ENOTSUP, EOPNOTSUPP].includes(number) ? undefined : {reason: reasonOf(error)}
  }
}

/** Those that can be read. */
export function readableAttributes(path: string): Attributes {
  const seen = readAttributes(path)
  return typeof seen === 'string' ? seen : undefined
}

function writeAt(to: Library, path: string, wanted: Attributes, dropped: Attributes): Attributes {
  const {attributePrefix} = platform()
  const values = valuesOf(wanted)
  const succeeds = (name: string, change: (ownName: string) => void): boolean => {
    try {
      if (!name.startsWith(attributePrefix)) return false
      change(name.slice(attributePrefix.length))
      return true
    } catch {
      return false
    }
  }
  for (const name of valuesOf(dropped).keys())
    if (!values.has(name)) succeeds(name, (own) => to.removeAttributeSync(path, own))
  // Where room is short, tags matter more than a fork that would crowd them out.
  const smallestFirst = [...values].sort(([, a], [, b]) => a.length - b.length)
  return toAttributes(
    smallestFirst.filter(
      ([name, value]) => !succeeds(name, (own) => to.setAttributeSync(path, own, Buffer.from(value, 'base64'))),
    ),
  )
}

/** For a file or link whose own name is not UTF-8: it has a second name for a moment. */
function withSecondName<T>(path: string, use: (second: string) => T): T {
  const second = join(dirname(path), `.refresh-${randomId(4)}.tmp`)
  fs.linkSync(osPath(path), osPath(second))
  try {
    return withSpelling(second, use)
  } finally {
    fs.unlinkSync(osPath(second))
  }
}

/**
 * Sets the `wanted` attributes, and removes the others that `dropped` names. Gives those that the disk would not take.
 * On macOS, a resource fork moves the file's time, so set that afterwards.
 */
export function writeAttributes(path: string, wanted: Attributes, dropped?: Attributes): Attributes {
  const to = wanted === undefined && dropped === undefined ? undefined : load()
  if (!to) return wanted
  const stats = fs.lstatSync(osPath(path))
  // Even its owner needs the right to write to it.
  const isLocked = !stats.isSymbolicLink() && (stats.mode & 0o600) !== 0o600
  const write = (at: string) => ({refused: writeAt(to, at, wanted, dropped)})
  const outcome = ifAble(() => {
    if (isLocked) fs.chmodSync(osPath(path), stats.mode | 0o600)
    try {
      if (stats.isDirectory()) return withSpelling(`${path}/.`, write)
      return baseName(path).isWellFormed() ? withSpelling(path, write) : withSecondName(path, write)
    } finally {
      if (isLocked) fs.chmodSync(osPath(path), stats.mode)
    }
  })
  return outcome ? outcome.refused : wanted
}
