import {basename, dirname} from 'node:path'
import {lstatIfPresent, namesIn, realPath} from '../../../system/disk.js'
import {throughHome} from '../../../system/places.js'
import {readGitFile} from '../git/git-config.js'
import {gitDirectoriesOf, pointedTo} from '../git/repository.js'

/** The folders that one repository is spread over, found without git. */
export interface RepositoryFolders {
  workTree: string
  gitDirectory: string
  commonDirectory: string
  /** The other work trees that share `commonDirectory`, the main one included. */
  siblings: string[]
  /** The folders of objects that it borrows from. */
  alternates: string[]
}

function alternatesOf(objects: string): string[] {
  const found = new Set([objects])
  for (const folder of found) {
    const lines = readGitFile(`${folder}/info/alternates`)?.match(/^[^#\r\n].*/gm) ?? []
    for (const line of lines) found.add(throughHome(pointedTo(folder, line)))
  }
  return [...found].slice(1).filter(lstatIfPresent)
}

export function foldersOf(workTree: string): RepositoryFolders {
  const found = gitDirectoriesOf(workTree)
  const spelled = (folder: string): string =>
    throughHome(lstatIfPresent(folder)?.isSymbolicLink() ? realPath(folder) : folder)
  const [gitDirectory, commonDirectory] = [spelled(found.gitDirectory), spelled(found.commonDirectory)]
  const linked = namesIn(`${commonDirectory}/worktrees`).flatMap((name) => {
    const folder = `${commonDirectory}/worktrees/${name}`
    const pointer = readGitFile(`${folder}/gitdir`)
    return pointer ? throughHome(pointedTo(folder, pointer)) : []
  })
  const main = basename(commonDirectory).startsWith('.') ? [`${dirname(commonDirectory)}/.git`] : []
  const siblings = [...main, ...linked]
    .filter(lstatIfPresent)
    .map((dotGit) => dirname(dotGit))
    .filter((each) => each !== workTree && throughHome(gitDirectoriesOf(each).commonDirectory) === commonDirectory)
  return {workTree, gitDirectory, commonDirectory, siblings, alternates: alternatesOf(`${commonDirectory}/objects`)}
}
