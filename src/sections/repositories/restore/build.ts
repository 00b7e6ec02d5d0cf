// Builds one work tree in a temporary folder. Once in place a clone is not touched again, or `undo` would keep it.
import fs from 'node:fs'
import {basename, join} from 'node:path'
import {lstatIfPresent, realPath} from '../../../system/disk.js'
import {nameToBytes, osPath} from '../../../system/names.js'
import {childPath} from '../../../system/paths.js'
import {moveWhole} from '../../../system/set-aside.js'
import {shellPath, shellWord} from '../../../system/shell-words.js'
import {Git} from '../git/git.js'
import {readGitFile} from '../git/git-config.js'
import {headCommitOf} from '../git/history.js'
import {hasBlob} from '../git/work-tree.js'
import {isWorkTreePath, type SavedWork} from '../saved.js'
import {checkOut} from './check-out.js'
import {createClone, followRemote, pointHead, setUpstreams, usableRemotes} from './clone.js'
import {hasHistory, type Imported, importCommits, importForWorktree} from './commits.js'
import {applyChanges, applyIndex} from './files.js'
import type {RepositoryJob} from './job.js'

/** A linked work tree that its main one has been told of. */
export interface Link {
  /** Its folder's name in the main one's `.git/worktrees`. */
  name: string
  /** Where its files wait. They are checked out before the main one gets its settings, which can name programs. */
  draft: string
  imported?: Imported
}

/** Uncommitted work means nothing on top of another commit than the one that it was done on. */
function applicableWork(job: RepositoryJob, imported: Imported | undefined): SavedWork | undefined {
  return imported?.headIsLost ? undefined : job.work
}

export function hasCommit(git: Git): Promise<boolean> {
  return git.succeeds(['rev-parse', '--verify', '--quiet', 'HEAD'])
}

async function setHead(job: RepositoryJob, git: Git, work: SavedWork | undefined): Promise<void> {
  if (work) await pointHead(git, work.commits.head)
  else if (!job.work) await followRemote(job, git)
}

async function writeFiles(job: RepositoryJob, git: Git, work: SavedWork | undefined): Promise<void> {
  if ((work && headCommitOf(work.commits)) || (await hasCommit(git))) await checkOut(job, git)
  for (const failure of work ? await applyChanges(job, git.directory, work.changes) : []) {
    job.tell('problem', `an uncommitted file was not restored: ${failure}`)
  }
}

async function stage(job: RepositoryJob, git: Git, work: SavedWork | undefined): Promise<void> {
  const index = work?.commits.index ?? []
  const blobs = index.filter(hasBlob).map(({id}) => id)
  if (await hasHistory(git, blobs)) await applyIndex(git, index)
  else job.tell('problem', 'what was staged could not be restored')
}

/** A submodule in the backup is cloned as any repository is; the one around it only has to be told. */
async function noteSubmodules(job: RepositoryJob, git: Git, register: boolean): Promise<void> {
  if (!lstatIfPresent(`${git.directory}/.gitmodules`)) return
  const listed = await git.run(['config', '--file', '.gitmodules', '--get-regexp', '\\.path$'])
  const paths = [...listed.stdout.toString().matchAll(/\.path (.+)/g)].map((match) => match[1] as string)
  const absent = paths.filter((path) => isWorkTreePath(path) && !job.isCloned(childPath(job.target, path)))
  const present = paths.filter((path) => job.isCloned(childPath(job.target, path)))
  if (register && present.length > 0) await git.run(['submodule', '--quiet', 'init', '--', ...present])
  if (absent.length === 0) return
  const fix = `git -C ${shellPath(job.target)} submodule update --init --recursive -- ${absent.map(shellWord).join(' ')}`
  job.tell('note', 'it has submodules that are not being restored', `To fetch them: ${fix}`)
}

export async function buildClone(job: RepositoryJob, git: Git): Promise<Imported | undefined> {
  const remotes = usableRemotes(job)
  await createClone(job, git, remotes)
  const imported = job.work && (await importCommits(job, git, job.work.commits))
  const work = applicableWork(job, imported)
  await setHead(job, git, work)
  await setUpstreams(job, git, remotes)
  if (job.checkout.bare) await git.bytes(['config', 'core.bare', 'true'])
  else {
    await writeFiles(job, git, work)
    await stage(job, git, work)
    await noteSubmodules(job, git, true)
  }
  return imported
}

/** Gives a clone that is still being built all that it keeps about one of its linked work trees. */
export async function linkWorktree(job: RepositoryJob, main: Git): Promise<Link> {
  const draft = join(job.scratch.newPath(), basename(job.target).toWellFormed())
  await main.bytes(['worktree', 'add', '--quiet', '--no-checkout', '--detach', '--', draft])
  const git = new Git(draft, job.signal)
  const imported = job.work && (await importForWorktree(job, git, job.work.commits))
  const work = applicableWork(job, imported)
  await setHead(job, git, work)
  await setUpstreams(job, git, job.checkout.remotes)
  await writeFiles(job, git, work)
  await stage(job, git, work)
  await noteSubmodules(job, git, false)
  const name = basename(readGitFile(`${draft}/.git`)?.trim() ?? '')
  const pointer = nameToBytes(`${realPath(job.target)}/.git\n`)
  fs.writeFileSync(osPath(`${main.directory}/.git/worktrees/${name}/gitdir`), pointer)
  return {name, draft, imported}
}

/** `main` is where the clone that `link` came from is now. */
export async function buildWorktree(folder: string, main: string, link: Link): Promise<void> {
  await moveWhole(link.draft, folder, `${folder}.part`)
  fs.writeFileSync(osPath(`${folder}/.git`), nameToBytes(`gitdir: ${realPath(main)}/.git/worktrees/${link.name}\n`))
}
