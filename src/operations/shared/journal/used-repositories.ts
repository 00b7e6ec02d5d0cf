// Which of the repositories that a restore copied have been worked in since. Undo leaves each of those whole.

import type {Stats} from 'node:fs'
import {resolve} from 'node:path'
import {lstatIfAble, mtimeOf, namesIn, readLink, realPath} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import {heedSignal} from '../../../system/interruption.js'
import {nameFromBytes} from '../../../system/names.js'
import {PathList} from '../../../system/path-list.js'
import {baseName, childPath, isWithin} from '../../../system/paths.js'
import {readIfText} from '../../../system/text-files.js'
import {gitFolderFinder, isGitBookkeeping} from '../git-folders.js'
import {changesIn, changesWhere} from './change-line.js'
import {isTemporaryName, type JournalChange} from './changes.js'
import {factsOf} from './kept-copy.js'
import type {Journal} from './read.js'

/** Whether what is there is what the restore wrote or what it found. Only a file with another time is read. */
async function isInJournal({target, before, after, kept}: JournalChange, now: Stats): Promise<boolean> {
  if (now.isSymbolicLink())
    return [before, after].some((state) => state?.type === 'symlink' && state.target === readLink(target))
  if ([before, after].some((state) => state?.type === 'file' && state.mtime === mtimeOf(now))) return true
  const digest = (await factsOf([target]))[0]?.digest
  return digest !== undefined && (digest === kept?.digest || (after?.type === 'file' && digest === after.sha256))
}

/** In a submodule or a linked work tree, `.git` is a file that says where the git folder is. */
function gitFolderOfWorkTree(folder: string): string | undefined {
  const path = `${folder}/.git`
  const stats = lstatIfAble(path)
  if (!stats?.isFile()) return stats && path
  const named = /^gitdir: (.+)$/m.exec(nameFromBytes(readIfText(path) ?? Buffer.of()))?.[1]
  return named && realPath(resolve(folder, named))
}

/** What cannot be listed is named when its turn comes to be undone. */
function holdsAny(folder: string, isSought: (path: string, stats: Stats) => boolean): boolean {
  return (ifAble(() => namesIn(folder)) ?? []).some((name) => {
    const path = childPath(folder, name)
    const stats = lstatIfAble(path)
    return stats?.isDirectory() ? holdsAny(path, isSought) : stats !== undefined && isSought(path, stats)
  })
}

/** The folders to leave: each such git folder, and those of its work trees that the restore made. */
export async function usedRepositories({batches, time}: Journal, signal: AbortSignal | undefined): Promise<string[]> {
  const gitFolderOf = gitFolderFinder()
  const [gitFolders, cloned] = [new Set<string>(), new Set<string>()]
  const [written, unedited] = [new PathList(), new PathList()]
  for (const change of changesWhere(batches.flat(), ({after, inPlace}) => !inPlace && after?.type !== 'directory')) {
    await heedSignal(signal)
    const {target} = change
    if (change.after?.type === 'tree') cloned.add(target).add(`${target}/.git`)
    const gitFolder = gitFolderOf(target)
    const now = gitFolder === undefined ? undefined : lstatIfAble(target)
    if (gitFolder !== undefined) gitFolders.add(gitFolder)
    if (!now || now.isDirectory()) continue
    written.push(target)
    if (await isInJournal(change, now)) unedited.push(target)
  }
  const isNewWork = (path: string, {mtimeMs}: Stats): boolean => {
    const isNew = written.includes(path) ? !unedited.includes(path) : mtimeMs > Date.parse(time)
    return isNew && !isGitBookkeeping(path) && !isTemporaryName(baseName(path))
  }
  // All of a clone is new, and its digest tells whether it has been used.
  const used = [...gitFolders].filter((folder) => !cloned.has(folder) && holdsAny(folder, isNewWork))
  const folders = [...used]
  for (const {target, before, after} of changesIn(used.length > 0 ? batches.flat() : [])) {
    const gitFolder = !before && after?.type === 'directory' ? gitFolderOfWorkTree(target) : undefined
    if (gitFolder !== undefined && used.some((folder) => isWithin(folder, gitFolder))) folders.push(target)
  }
  return folders.filter((folder) => !folders.some((other) => other !== folder && isWithin(other, folder)))
}
