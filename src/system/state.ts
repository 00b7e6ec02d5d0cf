// Local state: caches, keys, undo journals and this machine's id. Private, never backed up, not needed to restore.
// While its disk is full, a spare place takes what is written, and is read first.
import fs from 'node:fs'
import {join, relative} from 'node:path'
import {writeAtomically} from './atomic-write.js'
import {ifPresent, removeTree} from './disk.js'
import {ifAble, isDiskFull} from './errors.js'
import {refuseNewer} from './format-version.js'
import {sha256Of} from './ids.js'
import type {Notice} from './notice.js'
import {xdgFolder} from './paths.js'
import {freeBytesAt} from './room.js'
import {claimSparePlace, isOwnPrivateFolder, sparePlacesFor} from './spare-state.js'

/** Of every small JSON record. Release 1.0 wrote some without it. */
const RECORD_VERSION = 1

/** How often this process has found local state's disk full. */
let timesFull = 0

export function statePath(...parts: string[]): string {
  return join(xdgFolder('XDG_STATE_HOME', '.local/state'), 'computer-refresh', ...parts)
}

export function makeStateDirectory(...parts: string[]): string {
  fs.mkdirSync(statePath(...parts), {recursive: true, mode: 0o700})
  return statePath(...parts)
}

/** Everywhere that this part of local state may be: the spare places in use, and last its own. */
export function statePlaces(...parts: string[]): string[] {
  const spares = sparePlacesFor(statePath()).filter(isOwnPrivateFolder)
  return [...spares.map((spare) => join(spare, ...parts)), statePath(...parts)]
}

export function noteFullState(): void {
  timesFull++
}

/** Gives a function to call when the run ends. That gives a warning if local state was found full meanwhile. */
export function watchForFullState(): () => Notice[] {
  const before = timesFull
  return () => {
    if (timesFull === before) return []
    const message =
      "this disk is full, so this run's records are in a temporary folder or were not kept. If they are lost, the next backup may ask more, and a restore cannot be undone"
    return [{level: 'warning', path: statePath(), message, fix: 'Free some space there.'}]
  }
}

/** Local state's own folder if it has this much room, or else a spare place that has, or else the one with the most. */
export function statePlaceWithRoom(bytes: number): string {
  const own = statePath()
  const free = freeBytesAt(own) ?? Infinity
  if (free >= bytes) return own
  const roomier = sparePlacesFor(own)
    .map((place) => ({place, room: Math.min(bytes, freeBytesAt(place) ?? 0)}))
    .filter(({room}) => room > free)
  return roomier.sort((a, b) => b.room - a.room).find(({place}) => claimSparePlace(place))?.place ?? own
}

/** Writes at a path in local state, or else at the same path in a spare place. Gives where, or undefined if none has room. */
export function writeWhereRoom(path: string, write: (place: string) => void): string | undefined {
  try {
    write(path)
    return path
  } catch (error) {
    if (!isDiskFull(error)) throw error
  }
  noteFullState()
  for (const spare of sparePlacesFor(statePath())) {
    const place = join(spare, relative(statePath(), path))
    try {
      if (!claimSparePlace(spare)) continue
      write(place)
      return place
    } catch {
      // The next may have room.
    }
  }
  return undefined
}

/** As `writeWhereRoom`, for a file that takes the place of its earlier version, wherever that is. */
export function replaceStateFile(path: string, write: (place: string) => void): string | undefined {
  const written = writeWhereRoom(path, write)
  for (const place of written ? placesOfStateFile(path) : []) if (place !== written && place !== path) removeTree(place)
  return written
}

export function placesOfStateFile(path: string): string[] {
  return statePlaces(relative(statePath(), path))
}

export function readStateFile(path: string, read: (place: string) => Buffer = fs.readFileSync): Buffer | undefined {
  for (const place of placesOfStateFile(path)) {
    const bytes = ifPresent(() => read(place))
    if (bytes) return bytes
  }
  return undefined
}

/** A file name that stands for the things that some state is about, such as a destination and a label. */
export function stateKey(...subjects: string[]): string {
  return sha256Of(JSON.stringify(subjects)).slice(0, 32)
}

/** A record that this program wrote. One that is absent or cut short reads as undefined, and a newer one is refused. */
export function readState<T extends object>(path: string, format = 'local state'): T | undefined {
  const text = readStateFile(path)?.toString()
  const parsed: unknown = text && ifAble(() => JSON.parse(text))
  if (typeof parsed !== 'object' || parsed === null) return undefined
  const {version, ...record} = parsed as {version?: unknown}
  refuseNewer(path, format, version, RECORD_VERSION)
  return record as T
}

/** A record for which there is no room anywhere is done without. */
export function writeState(path: string, record: object): void {
  const text = `${JSON.stringify({version: RECORD_VERSION, ...record})}\n`
  if (readStateFile(path)?.toString() !== text)
    replaceStateFile(path, (place) => writeAtomically(place, text, {durable: false}))
}
