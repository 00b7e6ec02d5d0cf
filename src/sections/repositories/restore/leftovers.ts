// What happens to saved work that has no new clone to go into.

import fs from 'node:fs'
import {basename} from 'node:path'
import {lstatIfPresent} from '../../../system/disk.js'
import {reasonOf} from '../../../system/errors.js'
import {hashFiles} from '../../../system/hash-files.js'
import {osPath} from '../../../system/names.js'
import {childPath, homeDirectory, isWithin, withTilde} from '../../../system/paths.js'
import {shellPath} from '../../../system/shell-words.js'
import type {RestoreContext} from '../../section.js'
import {Git} from '../git/git.js'
import {isRepository} from '../git/repository.js'
import {hasBlob} from '../git/work-tree.js'
import {BUNDLE_FILE, CHANGES_FILE, COMMITS_FILE, FILES_FOLDER} from '../layout.js'
import type {SavedWork} from '../saved.js'
import {hasHistory} from './commits.js'
import {applyChanges, deliverFiles} from './files.js'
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
 * Whether a repository that is here has all that the records hold. `copiedAt` is the time of a mapping's copy that it
 * came from, which has its own say on files that are no newer, and may have paths in it that are yet to be moved.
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
    ? 'To get it in another folder, run this again with --to DIR.'
    : `Move it aside, then run this again: mv ${shellPath(target)} ${shellPath(`${target}.old`)}`
  if (!isRepository(target)) {
    tell('problem', 'it was not cloned: something that is no repository is in its place', fix)
    return 'failed'
  }
  tell('warning', 'this repository is here already and is left alone, but the backup has work that it lacks', fix)
  return 'exists'
}

function holdsOwnWork({commits, changes}: SavedWork): boolean {
  return Boolean(commits.bundledCommits) || commits.index.length + changes.files.length + changes.links.length > 0
}

async function buildRescue(job: RepositoryJob, {commits, changes}: SavedWork, folder: string): Promise<void> {
  fs.mkdirSync(osPath(`${folder}/files`), {recursive: true})
  const names = [COMMITS_FILE, CHANGES_FILE, ...(commits.bundledCommits === undefined ? [] : [BUNDLE_FILE])]
  const records = names.map((name) => ({name, target: `${folder}/${basename(name)}`}))
  const failures = [...(await deliverFiles(job, records)), ...(await applyChanges(job, `${folder}/files`, changes))]
  for (const failure of failures) job.tell('problem', `some of its saved work could not be read: ${failure}`)
}

/** Puts the work, as plain files, beside the repository's place, which stays free for another try. Gives the folder, if it made one. */
export async function rescue(job: RepositoryJob, context: RestoreContext): Promise<string | undefined> {
  const {work, target, tell} = job
  if (!work || !holdsOwnWork(work) || context.dryRun) return undefined
  const folder = `${target}.unpushed`
  try {
    const isTaken = lstatIfPresent(folder) !== undefined
    if (!isTaken) await context.createFolder(folder, (built) => buildRescue(job, work, built))
    const message = isTaken
      ? `its unpushed work was not written out again, as ${withTilde(folder)} exists`
      : `its unpushed work is in ${withTilde(folder)}`
    tell(
      'warning',
      message,
      'There, files/ is what was uncommitted, and any other clone can fetch from commits.bundle.',
    )
    return isTaken ? undefined : folder
  } catch (error) {
    job.signal?.throwIfAborted()
    tell('problem', `its unpushed work stays in the backup, as it could not be put beside it: ${reasonOf(error)}`)
    return undefined
  }
}
