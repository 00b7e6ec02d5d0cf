// Moving things between their place and local state, which may be on another disk.
import fs from 'node:fs'
import {dirname, join} from 'node:path'
import {lstatIfPresent, mtimeOf, namesIn, removeTree, utimeOf} from './disk.js'
import {errorCode} from './errors.js'
import {flush, flushAll} from './flush.js'
import {osPath} from './names.js'
import {CHANGED_MEANWHILE, linkIfAble, renameOver, type Sighting, sightingOf} from './placing.js'
import {setModeIfAble} from './receiver.js'
import {stampOf} from './stamp.js'

/** A socket or FIFO is made again by whatever uses it. */
const holdsData = (stats: fs.Stats): boolean => stats.isFile() || stats.isDirectory() || stats.isSymbolicLink()

function copyTimes(from: string, to: string): void {
  const stats = fs.lstatSync(from)
  if (stats.isDirectory()) for (const name of namesIn(to)) copyTimes(join(from, name), join(to, name))
  setDetails(to, {mtime: mtimeOf(stats)})
}

async function copyFolder(from: string, to: string): Promise<void> {
  const {copy} = (await import('fs-extra')).default
  const filter = (path: string): boolean => {
    const stats = lstatIfPresent(path)
    if (!stats) throw new Error('the folder that is there holds a name that is not UTF-8; move it away yourself')
    return holdsData(stats)
  }
  await copy(from, to, {filter})
  copyTimes(from, to)
}

function copyFile(from: string, to: string, stats: fs.Stats): void {
  fs.copyFileSync(osPath(from), osPath(to), fs.constants.COPYFILE_FICLONE)
  setDetails(to, {mtime: mtimeOf(stats)})
}

/** A path and all that is below it, the innermost first. */
function treeAt(path: string): {path: string; stats: fs.Stats}[] {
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
    if (stats.isFile()) copyFile(from, partial, stats)
    else if (stats.isDirectory()) await copyFolder(from, partial)
    else fs.symlinkSync(fs.readlinkSync(osPath(from), 'buffer'), osPath(partial))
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
export function keepFile(path: string, keepAs: string, partial: string): Sighting {
  const stats = fs.lstatSync(osPath(path))
  if (!stats.isFile()) throw new Error(CHANGED_MEANWHILE)
  // A file with other names could still be edited through them.
  if (stats.nlink === 1 && linkIfAble(path, keepAs)) return sightingOf(stats, true)
  removeTree(partial)
  copyFile(path, partial, stats)
  fs.renameSync(partial, osPath(keepAs))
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

export function setDetails(path: string, {mode, mtime}: {mode?: number; mtime?: number}): void {
  if (mode !== undefined) setModeIfAble(() => fs.chmodSync(osPath(path), mode))
  if (mtime !== undefined) setModeIfAble(() => fs.lutimesSync(osPath(path), utimeOf(mtime), utimeOf(mtime)))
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
