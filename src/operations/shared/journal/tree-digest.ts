import {createHash} from 'node:crypto'
import fs from 'node:fs'
import {mtimeOf, readDirectory, readLink} from '../../../system/disk.js'
import {nameToBytes, osPath} from '../../../system/names.js'
import {childPath} from '../../../system/paths.js'

/** Changes when any work is done in a repository. The index is left out, as merely looking rewrites it. */
export function treeDigest(root: string): string {
  const hash = createHash('sha256')
  const visit = (folder: string): void => {
    for (const name of readDirectory(childPath(root, folder))
      .map((child) => child.name)
      .sort()) {
      const relativePath = childPath(folder, name)
      if (/^\.git\/(?:worktrees\/[^/]+\/)?index$/.test(relativePath)) continue
      const path = childPath(root, relativePath)
      const stats = fs.lstatSync(osPath(path))
      const about = stats.isSymbolicLink()
        ? readLink(path)
        : stats.isDirectory()
          ? '/'
          : `${stats.size} ${Math.round(mtimeOf(stats) / 1000)}`
      hash.update(nameToBytes(`${relativePath}\0${about}\0`))
      if (stats.isDirectory()) visit(relativePath)
    }
  }
  visit('')
  return hash.digest('hex')
}
