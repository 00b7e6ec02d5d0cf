// A git folder is one thing to a restore and to undo, since half of one would describe no real state.
import fs from 'node:fs'
import {dirname} from 'node:path'
import {osPath} from '../../system/names.js'
import {baseName, childPath} from '../../system/paths.js'

/** Git rewrites these by itself, as on a mere `git status`, and they hold nothing that the other files do not. */
const BOOKKEEPING = ['index', 'FETCH_HEAD', 'ORIG_HEAD', 'COMMIT_EDITMSG']

export const holds = (folder: string, name: string): boolean => fs.existsSync(osPath(childPath(folder, name)))

/** A `.git`, a bare repository, or the folder of a submodule or a linked work tree. */
export function isGitFolder(folder: string): boolean {
  if (baseName(folder) === '.git') return true
  return holds(folder, 'HEAD') && (holds(folder, 'commondir') || (holds(folder, 'objects') && holds(folder, 'config')))
}

export const isGitBookkeeping = (path: string): boolean =>
  BOOKKEEPING.includes(baseName(path)) && isGitFolder(dirname(path))

/** Finds the git folder that a path is in: the outermost, so that submodules and work trees stay with their repository. */
export function gitFolderFinder(): (path: string) => string | undefined {
  const known = new Map<string, string | undefined>([['/', undefined]])
  const around = (path: string): string | undefined => {
    const folder = dirname(path)
    if (!known.has(folder)) known.set(folder, around(folder) ?? (isGitFolder(folder) ? folder : undefined))
    return known.get(folder)
  }
  return around
}
