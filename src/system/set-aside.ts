// Moving things between their place and local state, which may be on another disk.

import fs from 'node:fs'
import {dirname, join} from 'node:path'
import {Copier, holdsData, setDetails} from './copy-whole.js'
import {lstatIfPresent, namesIn, removeTree} from './disk.js'
import {errorCode} from './errors.js'
import {flush, flushAll} from './flush.js'
import {osPath} from './names.js'
import {CHANGED_MEANWHILE, linkIfAble, renameOver, type Sighting, sightingOf} from './placing.js'
import {stampOf} from './stamp.js'

/** A path and all that is below it, the innermost first. */
export function treeAt(path: string): {path: string; stats: fs.Stats}[] {
  const stats = fs.lstatSync(osPath(path))
  const below = stats.isDirectory() ? namesIn(path).flatMap((name) => treeAt(join(path, name))) : []
  return [...below, {path, stats}]
}

/** The original goes only when the copy would outlast a power cut, and is still true to it. */
async function moveAcrossDisks(from: string, to: string, partial: string, stats: fs.Stats): Promise<void> {
  const stamps = (): string => String(treeAt(from).map((each) => stampOf(each.stats)))
  const before = stamps()
  removeTree(partial)
  try {
    const copier = new Copier()
    copier.copy(from, partial, stats)
    // The journal has those of a single file.
    if (stats.isDirectory() && copier.hasLostAttributes)
      throw new Error('the folder that is there has extended attributes that could not be kept; move it away yourself')
    const written = treeAt(partial).flatMap((each) => (each.stats.isSymbolicLink() ? [] : each.path))
    await flushAll(written, dirname(partial))
    renameOver(partial, to, undefined)
  } finally {
    removeTree(partial)
  }
  flush(dirname(to))
  if (stamps() === before) return removeTree(from)
  removeTree(to)
  throw new Error(CHANGED_MEANWHILE)
}

/**
 * Saves a file under a second name without disturbing it, so that it is never absent from its place. The caller flushes
 * the copy. `partial` is an unused path on the copy's disk.
 */
export function keepFile(path: string, keepAs: string, partial: string, copier = new Copier()): Sighting {
  const stats = fs.lstatSync(osPath(path))
  if (!stats.isFile()) throw new Error(CHANGED_MEANWHILE)
  // A file with other names could still be edited through them.
  if (stats.nlink === 1 && linkIfAble(path, keepAs)) return sightingOf(stats, true)
  removeTree(partial)
  copier.copy(path, partial, stats)
  fs.renameSync(partial, osPath(keepAs))
  copier.noteMoved(stats, keepAs)
  return sightingOf(stats)
}

/** Moves anything to a free name. `to` is only ever absent or whole; `partial` is an unused path on its disk. */
export async function moveWhole(from: string, to: string, partial: string): Promise<void> {
  const stats = fs.lstatSync(osPath(from))
  // Moving a folder rewrites its `..`, which needs the right to write in it.
  const isLocked = stats.isDirectory() && (stats.mode & 0o700) !== 0o700
  if (isLocked) fs.chmodSync(osPath(from), stats.mode | 0o700)
  try {
    renameOver(from, to, undefined)
  } catch (error) {
    if (errorCode(error) !== 'EXDEV') throw error
    if (holdsData(stats)) await moveAcrossDisks(from, to, partial, stats)
    else removeTree(from)
  }
}

/** Puts a link at a free name, or in place of what `over` describes, with no moment at which nothing is. */
export function placeLink(
  path: string,
  temporary: string,
  {target, mtime}: {target: string; mtime: number},
  over?: Sighting,
): void {
  fs.symlinkSync(osPath(target), osPath(temporary))
  try {
    setDetails(temporary, {mtime})
    renameOver(temporary, path, over)
  } finally {
    if (lstatIfPresent(temporary)) fs.unlinkSync(osPath(temporary))
  }
}
