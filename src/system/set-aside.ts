// Moving things between their place and local state, which may be on another disk.
import fs from 'node:fs'
import {join} from 'node:path'
import {lstatIfPresent, mtimeOf, namesIn, removeTree, utimeOf} from './disk.js'
import {errorCode} from './errors.js'
import {osPath} from './names.js'
import {setModeIfAble} from './receiver.js'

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

/** Moves a file or folder. `to` is only ever absent or whole; `partial` is an unused path beside it. */
export async function moveWhole(from: string, to: string, partial: string): Promise<void> {
  const stats = fs.lstatSync(osPath(from))
  // Moving a folder rewrites its `..`, which needs the right to write in it.
  const isLocked = stats.isDirectory() && (stats.mode & 0o700) !== 0o700
  if (isLocked) fs.chmodSync(osPath(from), stats.mode | 0o700)
  try {
    fs.renameSync(osPath(from), osPath(to))
  } catch (error) {
    if (errorCode(error) !== 'EXDEV') throw error
    try {
      if (stats.isFile()) fs.copyFileSync(osPath(from), osPath(partial))
      else if (stats.isDirectory()) await copyFolder(from, partial)
      if (holdsData(stats)) fs.renameSync(osPath(partial), osPath(to))
    } finally {
      removeTree(partial)
    }
    removeTree(from)
  }
}

export function setDetails(path: string, {mode, mtime}: {mode?: number; mtime?: number}): void {
  if (mode !== undefined) setModeIfAble(() => fs.chmodSync(osPath(path), mode))
  if (mtime !== undefined) setModeIfAble(() => fs.lutimesSync(osPath(path), utimeOf(mtime), utimeOf(mtime)))
}

/** Puts a link in place of whatever file or link is there, with no moment at which nothing is. */
export function placeLink(path: string, temporary: string, {target, mtime}: {target: string; mtime: number}): void {
  fs.symlinkSync(osPath(target), osPath(temporary))
  try {
    setDetails(temporary, {mtime})
    fs.renameSync(osPath(temporary), osPath(path))
  } finally {
    if (lstatIfPresent(temporary)) fs.unlinkSync(osPath(temporary))
  }
}
