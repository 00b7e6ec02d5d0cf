// Private folders outside the home, which stand in for local state while its disk is full. The system may clear them.
import fs from 'node:fs'
import {isAbsolute, join} from 'node:path'
import {lstatIfAble} from './disk.js'
import {ifAble} from './errors.js'
import {sha256Of} from './ids.js'

/** Where they could be, for the local state at `state`. Those that outlast a restart come first. */
export function sparePlacesFor(state: string): string[] {
  const name = `computer-refresh-${process.geteuid?.()}-${sha256Of(state).slice(0, 16)}`
  const parents = [process.env.TMPDIR ?? '', '/var/tmp', '/tmp', '/dev/shm'].filter(isAbsolute)
  return [...new Set(parents.map((parent) => join(parent, name)))]
}

/** Anyone may have made something of that name there. */
export function isOwnPrivateFolder(path: string): boolean {
  const stats = lstatIfAble(path)
  return stats?.isDirectory() === true && stats.uid === process.geteuid?.() && (stats.mode & 0o077) === 0
}

/** Makes it if need be. False if it cannot be had. */
export function claimSparePlace(path: string): boolean {
  ifAble(() => fs.mkdirSync(path, 0o700))
  return isOwnPrivateFolder(path)
}
