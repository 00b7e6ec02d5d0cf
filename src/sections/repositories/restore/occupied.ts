// A repository's place that is taken already is left alone. This tells whether any saved work is missed by that.

import {lstatIfPresent} from '../../../system/disk.js'
import {hashFiles} from '../../../system/hash-files.js'
import {childPath, homeDirectory, isWithin} from '../../../system/paths.js'
import {shellPath} from '../../../system/shell-words.js'
import {Git} from '../git/git.js'
import {isRepository} from '../git/repository.js'
import {hasBlob} from '../git/work-tree.js'
import {FILES_FOLDER} from '../layout.js'
import type {SavedWork} from '../saved.js'
import {hasHistory} from './commits.js'
import type {RepositoryJob} from './job.js'
import {hasSetup} from './setup.js'

function hasSavedCommits({commits}: SavedWork, git: Git): Promise<boolean> {
  const ids = [...commits.refs, ...commits.stashes, ...commits.index.filter(hasBlob)].map(({id}) => id)
  return hasHistory(git, 'commit' in commits.head ? [...ids, commits.head.commit] : ids)
}

async function hasSavedFiles({saved, target, signal}: RepositoryJob, names: readonly string[]): Promise<boolean> {
  const reads = await hashFiles(
    names.map((name) => ({source: childPath(target, name), size: 0})),
    {signal},
  )
  return names.every((name, number) => {
    const read = reads[number]
    return read && 'sha256' in read && read.sha256 === saved.file(`${FILES_FOLDER}/${name}`)?.sha256
  })
}

/**
 * Whether a repository that is here has all that the records hold. If it came from a mapping's copy, `copiedAt` is that
 * copy's time, and only newer work is looked for. Git may not be able to read such a copy until its paths are moved.
 */
export async function hasSavedWork(job: RepositoryJob, copiedAt: number | undefined): Promise<boolean> {
  const {work, saved, target} = job
  if (!work) return true
  const git = new Git(target, job.signal)
  const {files, links} = work.changes
  if (copiedAt !== undefined) {
    const newer = files.filter((name) => (saved.file(`${FILES_FOLDER}/${name}`)?.mtime ?? 0) > copiedAt * 1000)
    const isNewest = copiedAt >= Date.parse(saved.backup.manifest.header.time)
    const canTell = !isNewest && (await git.succeeds(['cat-file', '-e', 'HEAD^{commit}']))
    return (!canTell || (await hasSavedCommits(work, git))) && hasSavedFiles(job, newer)
  }
  return (
    links.every(({path}) => lstatIfPresent(childPath(target, path))) &&
    (await hasSavedCommits(work, git)) &&
    (await hasSavedFiles(job, files)) &&
    hasSetup(job, git)
  )
}

/** Says what is missed by leaving alone whatever is in a repository's place. */
export function reportOccupied({target, tell}: RepositoryJob): 'exists' | 'failed' {
  const fix = isWithin(target, homeDirectory())
    ? 'Your home cannot be moved aside. To get it in another folder, run this again with --to DIR.'
    : `Move it aside, then run this again: mv ${shellPath(target)} ${shellPath(`${target}.old`)}`
  if (!isRepository(target)) {
    tell('problem', 'it was not cloned: something that is no repository is in its place', fix)
    return 'failed'
  }
  tell('warning', 'this repository is here already and is left alone, but the backup has work that it lacks', fix)
  return 'exists'
}
