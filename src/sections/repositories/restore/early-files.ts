// Files that a restore has put in a repository's place before it was cloned. They move into the clone.
import fs from 'node:fs'
import {Copier} from '../../../system/copy-whole.js'
import {lstatIfPresent, readDirectory} from '../../../system/disk.js'
import {RefreshError} from '../../../system/errors.js'
import {osPath} from '../../../system/names.js'
import {childPath} from '../../../system/paths.js'
import {isRepository} from '../git/repository.js'

/** Whether a folder holds only other repositories, and files and links whose absolute paths are `known`. */
export function holdsOnly(folder: string, known: (path: string) => boolean): boolean {
  return readDirectory(folder).every((child) => {
    const path = childPath(folder, child.name)
    if (child.isDirectory()) return isRepository(path) || holdsOnly(path, known)
    return (child.isFile() || child.isSymbolicLink()) && known(path)
  })
}

/** Each file wins over the clone's version of it, which git or the backup still has. Follows no link. */
export function copyIntoClone(folder: string, clone: string, copier = new Copier()): void {
  for (const {name} of readDirectory(folder)) {
    const [from, to] = [childPath(folder, name), childPath(clone, name)]
    const stats = fs.lstatSync(osPath(from))
    const cloned = lstatIfPresent(to)
    if (cloned && cloned.isDirectory() !== stats.isDirectory()) {
      throw new RefreshError('EXISTS', `${from} is in the way of another kind of thing in the repository`, [
        'Move it aside, then run this again.',
      ])
    }
    if (stats.isDirectory()) {
      if (!cloned) fs.mkdirSync(osPath(to), 0o700)
      copyIntoClone(from, to, copier)
      copier.copyDetails(from, to, stats)
    } else {
      if (cloned) fs.unlinkSync(osPath(to))
      copier.copy(from, to, stats)
    }
  }
}
