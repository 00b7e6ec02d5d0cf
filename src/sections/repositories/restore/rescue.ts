// Saved work that cannot go into a clone is written out as plain files.
import fs from 'node:fs'
import {basename} from 'node:path'
import {lstatIfPresent} from '../../../system/disk.js'
import {reasonOf} from '../../../system/errors.js'
import {osPath} from '../../../system/names.js'
import {withTilde} from '../../../system/paths.js'
import type {RestoreContext} from '../../section.js'
import {BUNDLE_FILE, CHANGES_FILE, COMMITS_FILE} from '../layout.js'
import type {SavedWork} from '../saved.js'
import {applyChanges, deliverFiles} from './files.js'
import type {RepositoryJob} from './job.js'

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
