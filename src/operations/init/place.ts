// Where `init` sends the backup, and how the file spells that.
import {resolve} from 'node:path'
import {syncedFolderOf} from '../../catalogue/synced-folders.js'
import {literalPath} from '../../config/yaml-text.js'
import {realPath} from '../../system/disk.js'
import {mountPointOf} from '../../system/drives.js'
import {UsageError} from '../../system/errors.js'
import {homeDirectory, isWithin, pathBelow, withoutTilde, withTilde} from '../../system/paths.js'
import {throughHome, workTreeOf} from '../../system/places.js'

export const absolutePathOf = (path: string): string => resolve(withoutTilde(path))

/** `folder` is the YAML file's. */
export function usualDestination(folder: string): string {
  return resolve(folder, realPath(folder) === realPath(homeDirectory()) ? 'computer-refresh-backup' : 'backup')
}

/** Why a whole home cannot go to this folder, as a sentence; undefined if it can. */
export function whyUnfitForHome(destination: string): string | undefined {
  const workTree = workTreeOf(realPath(destination))
  // A home that is itself the work tree of its dotfiles does not make its synced folders part of them.
  if (workTree === undefined || (workTree === realPath(homeDirectory()) && syncedFolderOf(destination)))
    return undefined
  return `${withTilde(destination)} is in the git work tree ${withTilde(throughHome(workTree))}, which is no place for a whole home.`
}

export function refuseUnfitForHome(destination: string): void {
  const why = whyUnfitForHome(destination)
  if (why === undefined) return
  throw new UsageError(`${why} Nothing was written.`, [
    'Name a folder on a drive, or a synced one: computer-refresh init --destination DIR',
    'Or save only settings and unpushed work: computer-refresh init --lean',
  ])
}

/** The relative path to a destination that travels with the YAML file, so that the two can be found at any path. */
export function pathFromFile(destination: string, folder: string): string | undefined {
  const [from, to] = [realPath(folder), realPath(destination)]
  const below = pathBelow(from, to)
  const home = realPath(homeDirectory())
  // Nobody carries the home, or a folder above it, to the next machine.
  const isMerelyInHome = below !== '' && isWithin(from, home) && (from === home || below !== 'backup')
  if (below === undefined || isMerelyInHome) return undefined
  if (mountPointOf(from) !== mountPointOf(to) || syncedFolderOf(from)?.root !== syncedFolderOf(to)?.root)
    return undefined
  return /^~|:/.test(below) ? `./${below}` : literalPath(below)
}
