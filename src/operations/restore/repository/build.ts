// Builds one work tree in a temporary folder.
import fs from 'node:fs'
import {basename} from 'node:path'
import {Git} from '../../../sections/repositories/git.js'
import {BUNDLE_FILE, CHANGES_FILE, COMMITS_FILE} from '../../../sections/repositories/layout.js'
import type {SavedWork} from '../../../sections/repositories/saved.js'
import {hasBlob} from '../../../sections/repositories/work-tree.js'
import {osPath} from '../../../system/names.js'
import {createClone, followRemote, networkOptions, pointHead, setUpstreams, usableRemotes} from './clone.js'
import {hasHistory, type Imported, importCommits, importForWorktree} from './commits.js'
import {applyChanges, applyIndex, deliverFiles} from './files.js'
import type {RepositoryJob} from './job.js'

async function checkOut(job: RepositoryJob, git: Git, imported: Imported | undefined): Promise<void> {
  const work = imported?.headIsLost ? undefined : job.work
  if (work) await pointHead(git, work.commits.head)
  else if (!job.work) await followRemote(job, git)
  if (job.checkout.bare) return void (await git.bytes(['config', 'core.bare', 'true']))
  // Checking out can reach the network, for Git LFS files.
  await git.bytes(['reset', '--quiet', '--hard'], networkOptions(job))
  if (!work) return
  for (const failure of await applyChanges(job, git.directory, work.changes)) {
    job.tell('problem', `an uncommitted file was not restored: ${failure}`)
  }
  const {index} = work.commits
  const blobs = index.filter(hasBlob).map(({id}) => id)
  if (await hasHistory(git, blobs)) await applyIndex(git, index)
  else job.tell('problem', 'what was staged could not be restored')
}

/** Gives what was lost, in words. */
export async function buildClone(job: RepositoryJob, folder: string): Promise<string[]> {
  const git = new Git(folder, job.signal)
  const remotes = usableRemotes(job)
  await createClone(job, git, remotes)
  const imported = job.work && (await importCommits(job, git, job.work.commits))
  await checkOut(job, git, imported)
  await setUpstreams(job, git, remotes)
  return imported?.lost ?? []
}

/** `main` is the clone that it belongs to. Git must be told of the move once the folder is in place. */
export async function buildWorktree(job: RepositoryJob, folder: string, main: Git): Promise<string[]> {
  await main.bytes(['worktree', 'add', '--quiet', '--no-checkout', '--detach', '--', folder])
  const git = new Git(folder, job.signal)
  const imported = job.work && (await importForWorktree(job, git, job.work.commits))
  await checkOut(job, git, imported)
  await setUpstreams(job, git, job.checkout.remotes)
  return imported?.lost ?? []
}

export function holdsOwnWork({commits, changes}: SavedWork): boolean {
  return Boolean(commits.bundledCommits) || commits.index.length + changes.files.length + changes.links.length > 0
}

/** The saved work as plain files, for when it has no clone to go into. */
export async function buildRescue(job: RepositoryJob, {commits, changes}: SavedWork, folder: string): Promise<void> {
  fs.mkdirSync(osPath(`${folder}/files`), {recursive: true})
  const names = [COMMITS_FILE, CHANGES_FILE, ...(commits.bundledCommits === undefined ? [] : [BUNDLE_FILE])]
  const records = names.map((name) => ({name, target: `${folder}/${basename(name)}`}))
  const failures = [...(await deliverFiles(job, records)), ...(await applyChanges(job, `${folder}/files`, changes))]
  for (const failure of failures) job.tell('problem', `some of its saved work could not be read: ${failure}`)
}
