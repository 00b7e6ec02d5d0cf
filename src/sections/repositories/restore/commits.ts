// Puts saved branches, tags and stashes into a new clone.
import fs from 'node:fs'
import {pipeline} from 'node:stream/promises'
import {osPath} from '../../../system/names.js'
import type {Git} from '../git/git.js'
import {headCommitOf} from '../git/history.js'
import {BUNDLE_FILE, type Commits} from '../layout.js'
import {refsOfClone} from './cloned-refs.js'
import {deliverFiles} from './files.js'
import type {RepositoryJob} from './job.js'

/** Whether the repository has all the history of these objects. */
export async function hasHistory(git: Git, ids: readonly string[]): Promise<boolean> {
  if (ids.length === 0) return true
  const input = ids.map((id) => `${id}\n`).join('')
  return git.succeeds(['rev-list', '--objects', '--quiet', '--stdin', '--not', '--all'], {input})
}

/** A bundle's header ends with an empty line. */
async function headerBytesOf(bundle: string): Promise<number> {
  let bytes = 0
  let previous = ''
  for await (const chunk of fs.createReadStream(bundle, {encoding: 'latin1'})) {
    const end = (previous + chunk).indexOf('\n\n')
    if (end >= 0) return bytes + end + 2 - previous.length
    bytes += chunk.length
    previous = chunk.slice(-1)
  }
  return bytes
}

/** Reads the pack after the bundle's header. `git bundle unbundle` would refuse it all for one commit that is gone. */
async function importBundle(job: RepositoryJob, git: Git, commits: Commits): Promise<void> {
  if (commits.bundledCommits === undefined) return
  const bundle = job.scratch.newPath()
  const [failure] = await deliverFiles(job, [{name: BUNDLE_FILE, target: bundle}])
  if (failure) return job.tell('problem', `its unpushed commits cannot be read: ${failure}`)
  const start = await headerBytesOf(bundle)
  const pack = `${job.scratch.newPath()}.pack`
  await pipeline(fs.createReadStream(bundle, {start}), fs.createWriteStream(pack))
  fs.rmSync(bundle)
  const [name] = await git.lines(['index-pack', pack])
  const [packs] = await git.lines(['rev-parse', '--git-path', 'objects/pack'])
  const folder = packs?.startsWith('/') ? packs : `${git.directory}/${packs}`
  for (const suffix of ['pack', 'idx']) {
    const [from, to] = [pack.replace(/pack$/, suffix), osPath(`${folder}/pack-${name}.${suffix}`)]
    if (!fs.existsSync(to)) fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE)
    fs.rmSync(from)
  }
}

/** A shallow clone's oldest commits stay without parents, unless a remote has supplied them. */
async function markShallow(git: Git, ids: readonly string[]): Promise<void> {
  const cut: string[] = []
  for (const id of ids) if ((await git.succeeds(['cat-file', '-e', id])) && !(await hasHistory(git, [id]))) cut.push(id)
  if (cut.length > 0) fs.writeFileSync(osPath(`${git.directory}/.git/shallow`), `${cut.join('\n')}\n`)
}

/** The ids among `wanted` whose history cannot be had. */
async function findLost(job: RepositoryJob, git: Git, wanted: readonly string[]): Promise<Set<string>> {
  const lost = new Set<string>()
  if (await hasHistory(git, wanted)) return lost
  const remotes = await git.lines(['remote'])
  for (const id of new Set(wanted)) {
    if (await hasHistory(git, [id])) continue
    // Some servers still hand out a commit that no branch leads to.
    for (const remote of remotes) await job.network.run(git, ['fetch', '--quiet', '--', remote, id]).catch(() => {})
    if (!(await hasHistory(git, [id]))) lost.add(id)
  }
  return lost
}

export interface Imported {
  /** What could not be brought back, in words. */
  lost: string[]
  headIsLost: boolean
}

/** For a linked work tree, whose stashes and all but a few of whose refs came with the main one. */
export async function importForWorktree(job: RepositoryJob, git: Git, commits: Commits): Promise<Imported> {
  await importBundle(job, git, commits)
  for (const {name, id} of commits.refs.filter((ref) => /^refs\/(bisect|worktree|rewritten)\//.test(ref.name)))
    if (await hasHistory(git, [id])) await git.bytes(['update-ref', name, id])
  const head = headCommitOf(commits)
  const headIsLost = head !== undefined && !(await hasHistory(git, [head]))
  return {lost: headIsLost ? ['the commit that it was at'] : [], headIsLost}
}

export async function importCommits(job: RepositoryJob, git: Git, commits: Commits): Promise<Imported> {
  const {refs, stashes} = commits
  await importBundle(job, git, commits)
  await markShallow(git, commits.shallow)
  const head = headCommitOf(commits)
  const cloned = await refsOfClone(git)
  const present = new Set(cloned.values())
  const saved = [...[...refs, ...stashes].map(({id}) => id), ...(head ? [head] : [])]
  const lost = await findLost(
    job,
    git,
    saved.filter((id) => !present.has(id)),
  )
  const headIsLost = head !== undefined && lost.has(head)
  // The branch that cloning made goes, unless it must stand in for one that is lost.
  const made = headIsLost ? [] : [...cloned.keys()].filter((name) => name.startsWith('refs/heads/'))
  const deletions = made.filter((name) => !refs.some((ref) => ref.name === name)).map((name) => `delete ${name}\n`)
  const updates = refs
    .filter(({name, id}) => !lost.has(id) && cloned.get(name) !== id)
    .map(({name, id}) => `update ${name} ${id}\n`)
  for (const lines of [deletions, updates]) {
    if (lines.length > 0) await git.bytes(['update-ref', '--no-deref', '--stdin'], {input: lines.join('')})
  }
  for (const {id, message} of stashes.filter((stash) => !lost.has(stash.id)).reverse()) {
    await git.bytes(['update-ref', '--create-reflog', '-m', message || 'stash', 'refs/stash', id])
  }
  const names = [
    ...refs.filter(({id}) => lost.has(id)).map(({name}) => name.replace(/^refs\/(heads\/)?/, '')),
    ...stashes.filter(({id}) => lost.has(id)).map(({message}) => `the stash "${message}"`),
    ...(headIsLost && 'commit' in commits.head ? ['the commit that it was at'] : []),
  ]
  return {lost: names, headIsLost}
}
