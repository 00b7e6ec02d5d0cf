// Giving a user what root has made for them. One rule decides: it is theirs if it lies in a folder of theirs.
import fs, {type Stats} from 'node:fs'
import {dirname} from 'node:path'
import {lstatIfAble, namesIfAble, realPath} from './disk.js'
import {ifAble} from './errors.js'
import {osPath} from './names.js'
import {baseName, childPath, pathBelow} from './paths.js'

/**
 * How much of what root owns at a place is the run's work: all of it; what is new in it, at any depth; or the place
 * itself if it is new, and then what is new in it.
 */
export type Extent = 'all' | 'inside' | 'itself'
export type Place = [path: string, extent: Extent]

export interface Handover {
  uid: number
  gid: number
  /** When the run began, in milliseconds since 1970. */
  start: number
  /** The real path of local state. */
  state: string
}

const SET_ID = 0o6000
/** What a restore replaced must have its own owner when `undo` puts it back. */
const KEPT_FOR_UNDO = /^undo\/[^/]+\/kept\/./s

/** Some disks know no birth time, and those of macOS move it back to any earlier time that a file is given. */
function isNew({birthtimeMs, mtimeMs, ctimeMs}: Stats, {start}: Handover): boolean {
  return birthtimeMs >= start || (ctimeMs >= start && [0, mtimeMs].includes(birthtimeMs))
}

function isTheirs(folder: Stats | undefined, {uid, gid}: Handover): boolean {
  return folder !== undefined && (folder.uid === uid || (folder.mode & (folder.gid === gid ? 0o022 : 0o002)) !== 0)
}

/** A drive without owners refuses this, and needs none. */
export function setOwner(path: string, {uid, gid}: {uid: number; gid: number}): void {
  ifAble(() => fs.lchownSync(osPath(path), uid, gid))
}

function give(path: string, stats: Stats, to: Handover): void {
  if (!stats.isFile() || (stats.mode & SET_ID) === 0) return void setOwner(path, to)
  // A change of owner clears these bits.
  ifAble(() => {
    const descriptor = fs.openSync(osPath(path), fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK)
    try {
      fs.fchownSync(descriptor, to.uid, to.gid)
      fs.fchmodSync(descriptor, stats.mode & 0o7777)
    } finally {
      fs.closeSync(descriptor)
    }
  })
}

function giveTree(path: string, extent: Extent, isInTheirs: boolean, to: Handover): void {
  const stats = lstatIfAble(path)
  const inState = pathBelow(to.state, path)
  // After a kill, a file that was being set aside may still have its name in its own place.
  if (!stats || KEPT_FOR_UNDO.test(inState ?? '') || (inState && stats.isFile() && stats.nlink > 1)) return
  const isMade = extent === 'all' || isNew(stats, to)
  const isDue = isInTheirs && isMade && stats.uid === 0
  const names = stats.isDirectory() && (isMade || extent === 'inside') ? namesIfAble(path) : []
  // What is in a folder goes first, so that its new owner cannot swap anything in it for a link meanwhile.
  for (const name of names) giveTree(childPath(path, name), extent, isDue || isTheirs(stats, to), to)
  if (isDue) give(path, stats, to)
}

/** Also gives the folders that were made on the way to a place. A link at the place itself is not followed. */
export function handOver(places: Iterable<Place>, to: Handover): void {
  const realFolders = new Map<string, string>()
  for (const [place, extent] of places) {
    const folder = realFolders.get(dirname(place)) ?? realPath(dirname(place))
    realFolders.set(dirname(place), folder)
    const isOnTheWay = (stats: Stats | undefined): boolean =>
      !stats || (stats.uid === 0 && (place === to.state || isNew(stats, to)))
    const onTheWay: string[] = []
    let holder = folder
    for (
      ;
      holder !== '/' && isOnTheWay(lstatIfAble(holder)) && !isTheirs(lstatIfAble(holder), to);
      holder = dirname(holder)
    )
      onTheWay.push(holder)
    const isInTheirs = isTheirs(lstatIfAble(holder), to)
    giveTree(childPath(folder, baseName(place)), extent, isInTheirs, to)
    for (const each of isInTheirs ? onTheWay : []) setOwner(each, to)
  }
}
