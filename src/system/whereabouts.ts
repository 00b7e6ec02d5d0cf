// Which drive a destination is on, and where it was at its last backup. Drives may take turns at one mount point.
import {spawnSync} from 'node:child_process'
import fs from 'node:fs'
import {dirname} from 'node:path'
import {statIfPresent} from './disk.js'
import {mountPointOf, nearestExisting, TMPFS} from './drives.js'
import {homeDirectory} from './paths.js'
import {platform} from './platform/platform.js'
import {readState, stateKey, statePath, writeState} from './state.js'

interface Whereabouts {
  mountPoint: string
  /** Tells one drive from another that is mounted in the same place. */
  driveBlocks: number
  /** Each folder above the destination, with what tells it from a later one of the same name. */
  folders: Record<string, string>
}

const recordPath = (path: string): string => statePath('destinations', `${stateKey(path)}.json`)

export function folderIdentity(folder: string): string {
  const stats = fs.statSync(folder)
  return `${stats.ino} ${stats.birthtimeMs}`
}

export function lastWhereabouts(path: string): Whereabouts | undefined {
  return readState<Whereabouts>(recordPath(path))
}

export function rememberWhereabouts(path: string): void {
  const folders: Whereabouts['folders'] = {}
  for (let folder = path; dirname(folder) !== folder; folder = dirname(folder))
    folders[dirname(folder)] = folderIdentity(dirname(folder))
  const driveBlocks = fs.statfsSync(nearestExisting(path)).blocks
  writeState(recordPath(path), {mountPoint: mountPointOf(path), driveBlocks, folders} satisfies Whereabouts)
}

/** Whether the last backup to this path is known to have gone to another drive than the one that is there now. */
export function wasOnAnotherDrive(path: string): boolean {
  const known = lastWhereabouts(path)
  if (!known) return false
  const mountPoint = mountPointOf(path)
  if (known.mountPoint !== mountPoint) return true
  const top = known.folders[mountPoint] ?? folderIdentity(mountPoint)
  return top !== folderIdentity(mountPoint) || known.driveBlocks !== fs.statfsSync(mountPoint).blocks
}

function volumeIdAt(mountPoint: string): string | undefined {
  const [program, ...args] = platform().volumeIdCommand?.(mountPoint) ?? []
  if (program === undefined) return undefined
  // The last line is of the mount that lies on top.
  return spawnSync(program, args, {encoding: 'utf8', timeout: 5000}).stdout?.split('\n').at(-2)?.trim() || undefined
}

/** The same each time that a drive is connected, and not taken along by a copy of its files. '' is the machine's own. */
export function driveIdOf(path: string): string {
  const mountPoint = mountPointOf(path)
  const top = fs.statSync(mountPoint)
  if (mountPoint === '/' || top.dev === statIfPresent(homeDirectory())?.dev) return ''
  const {type, blocks} = fs.statfsSync(mountPoint)
  if (type === TMPFS) return `memory ${top.dev}`
  return volumeIdAt(mountPoint) ?? (top.birthtimeMs > 0 ? `made ${top.birthtimeMs}` : `size ${blocks}`)
}
