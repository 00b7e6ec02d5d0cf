// The one rule for giving a file its name: it takes a free name, or replaces the very version that has been kept.
import fs from 'node:fs'
import {lstatIfPresent} from './disk.js'
import {osPath} from './names.js'

/** What was seen of a file or link when it was kept, to know it again by. */
export type Sighting = Partial<Pick<fs.Stats, 'size' | 'mtimeMs' | 'ctimeMs' | 'ino'>>

export const CHANGED_MEANWHILE = 'it has appeared or changed here meanwhile, so it was left as it is'

/** The ctime of a file with several names moves whenever one of those comes or goes. */
export function sightingOf({size, mtimeMs, ctimeMs, ino, nlink}: fs.Stats, getsAnotherName = false): Sighting {
  return nlink > 1 || getsAnotherName ? {size, mtimeMs, ino} : {size, mtimeMs, ctimeMs}
}

export function isAsSighted(stats: fs.Stats, sighting: Sighting): boolean {
  return Object.entries(sighting).every(([key, value]) => stats[key as keyof Sighting] === value)
}

/** False if the name is taken, or the file system has no hard links. */
export function linkIfAble(path: string, second: string): boolean {
  try {
    fs.linkSync(osPath(path), osPath(second))
    return true
  } catch {
    return false
  }
}

/** Renames, unless something is at `target` that is not what `over` describes. */
export function renameOver(temporary: string, target: string, over: Sighting | undefined): void {
  const now = lstatIfPresent(target)
  if (now && !(over && isAsSighted(now, over))) throw new Error(CHANGED_MEANWHILE)
  fs.renameSync(osPath(temporary), osPath(target))
}

/** As `renameOver`, for a regular file. A free name is taken by a hard link, which can never replace anything. */
export function placeFile(temporary: string, target: string, over: Sighting | undefined): void {
  if (!over && linkIfAble(temporary, target)) fs.unlinkSync(osPath(temporary))
  else renameOver(temporary, target, over)
}
