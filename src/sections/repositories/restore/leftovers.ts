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
import {BUNDLE_FILE, CHANGES_FILE, COMMITS_FILE, FILES_FOLDER} from '../layout.js'
import type {SavedWork} from '../saved.js'
import {hasHistory} from './commits.js'
import {applyChanges, deliverFiles} from './files.js'
import type {RepositoryJob} from './job.js'

/** Whether a repository that was here already has the commits and files that the backup saved for it. */
async function hasSavedWork({saved, work, target, signal}: RepositoryJob): Promise<boolean> {
  if (!work) return true
  const ids = [...work.commits.refs, ...work.commits.stashes].map(({id}) => id)
  if ('commit' in work.commits.head) ids.push(work.commits.head.commit)
  if (!(await hasHistory(new Git(target, signal), ids))) return false
  const files = work.changes.files.map((name) => ({name, source: childPath(target, name), size: 0}))
  const reads = await hashFiles(files, {signal})
  return files.every(({name}, number) => {
    const read = reads[number]
    return read && 'sha256' in read && read.sha256 === saved.file(`${FILES_FOLDER}/${name}`)?.sha256
  })
}

/** Says what is missed by leaving alone whatever is in a repository's place. */
export async function reportOccupied(job: RepositoryJob): Promise<'exists' | 'failed'> {
  const {target, tell} = job
  const fix = isWithin(target, homeDirectory())
    ? 'To get it in another folder, run this again with --to DIR.'
    : `Move it aside, then run this again: mv ${shellPath(target)} ${shellPath(`${target}.old`)}`
  if (!lstatIfPresent(`${target}/.git`)) {
    tell('problem', 'it was not cloned: something that is no repository is in its place', fix)
    return 'failed'
  }
  if (!(await hasSavedWork(job))) {
    tell('warning', 'this repository is here already and is left alone, but the backup has work that it lacks', fix)
  }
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
