// A repository's branches, tags and stashes, and what its remotes are known to have.
import {lstatIfPresent, namesIn} from '../../../system/disk.js'
import type {Commits} from '../layout.js'
import {type Git, gitError, splitRecords} from './git.js'
import {readGitFile} from './git-config.js'
import {lastingRemotes} from './lasting-remotes.js'
import type {Remote} from './remotes.js'
import type {Repository} from './repository.js'

interface Ref {
  name: string
  id: string
  type: string
}

export interface History extends Pick<Commits, 'objectFormat' | 'head' | 'stashes' | 'shallow'> {
  /** Every ref but the stash and the branches of `remotes`. */
  refs: Ref[]
  /** The remotes that will still be there when this machine is gone. */
  remotes: Remote[]
  /** The tips of all their branches, as last fetched. */
  pushed: string[]
  /** Those branches' names. */
  remoteBranches: string[]
  /** The tips of their main branches. Other branches are often deleted or rewritten between a backup and a restore. */
  settled: string[]
}

const MAIN_BRANCHES = ['HEAD', 'main', 'master', 'trunk', 'develop']

export async function listRefs(git: Git): Promise<Ref[]> {
  const args = ['for-each-ref', '--format=%(objectname) %(objecttype) %(refname)']
  const result = await git.run(args)
  // Git passes over a damaged branch with a mere warning.
  if (result.status !== 0 || /broken ref refs\/(heads|tags|stash)/.test(result.stderr)) throw gitError(args, result)
  return splitRecords(result.stdout, '\n').map((line) => {
    const [id = '', type = '', name = ''] = line.split(' ')
    return {name, id, type}
  })
}

async function listStashes(git: Git, top: string): Promise<Commits['stashes']> {
  const lines = await git.lines(['log', '--walk-reflogs', '--format=%H %gs', 'refs/stash', '--'])
  const stashes = lines.map((line) => ({id: line.slice(0, top.length), message: line.slice(top.length + 1)}))
  return stashes[0]?.id === top ? stashes : [{id: top, message: 'stash'}, ...stashes]
}

const AUTOSTASH_FILES = ['rebase-merge/autostash', 'rebase-apply/autostash', 'MERGE_AUTOSTASH']

/** The changes that a stopped rebase or merge has put aside, in any of the work trees. No ref leads to them. */
function autostashesIn(commonDirectory: string): Commits['stashes'] {
  const linked = namesIn(`${commonDirectory}/worktrees`).map((name) => `${commonDirectory}/worktrees/${name}`)
  return [commonDirectory, ...linked.sort()]
    .flatMap((folder) => AUTOSTASH_FILES.flatMap((name) => readGitFile(`${folder}/${name}`)?.match(/^\w{40,64}/) ?? []))
    .map((id) => ({id, message: 'autostash'}))
}

export async function readHistory({git, commonDirectory, checkout}: Repository): Promise<History> {
  const all = await listRefs(git)
  const remotes = await lastingRemotes(checkout.remotes, git.directory)
  const pushed: Ref[] = []
  const settled: Ref[] = []
  const remoteBranches = new Set<string>()
  for (const remote of remotes) {
    const prefix = `refs/remotes/${remote.name}/`
    const branches = all.filter(({name}) => name.startsWith(prefix))
    const main = branches.filter(({name}) => MAIN_BRANCHES.includes(name.slice(prefix.length)))
    for (const {name} of branches) remoteBranches.add(name.slice(prefix.length))
    pushed.push(...branches)
    settled.push(...(main.length > 0 ? main : branches))
  }
  const stash = all.find(({name}) => name === 'refs/stash')
  const theirs = new Set(pushed)
  // A remote's HEAD only names one of its branches, and `git maintenance` fetches ahead into refs/prefetch.
  const isOwn = (ref: Ref): boolean =>
    !theirs.has(ref) && !/^refs\/(stash$|prefetch\/|remotes\/.*\/HEAD$)/.test(ref.name)
  return {
    objectFormat: /objectformat\s*=\s*sha256/i.test(readGitFile(`${commonDirectory}/config`) ?? '') ? 'sha256' : 'sha1',
    head: checkout.head,
    refs: all.filter(isOwn),
    stashes: [...autostashesIn(commonDirectory), ...(stash ? await listStashes(git, stash.id) : [])],
    shallow: readGitFile(`${commonDirectory}/shallow`)?.match(/\w+/g) ?? [],
    remotes,
    remoteBranches: [...remoteBranches],
    pushed: pushed.map(({id}) => id),
    settled: settled.map(({id}) => id),
  }
}

/** The commit that HEAD is at; undefined on a branch that has none yet. */
export function headCommitOf({head, refs}: Pick<Commits, 'head' | 'refs'>): string | undefined {
  return 'commit' in head ? head.commit : refs.find(({name}) => name === `refs/heads/${head.branch}`)?.id
}

/** `git rev-list` of what the tips reach and `known` does not. */
export async function listBeyond(
  git: Git,
  tips: readonly string[],
  known: readonly string[],
  flags: readonly string[] = [],
): Promise<string[]> {
  // As in most repositories, where it spares a process.
  const knownTips = new Set(known)
  if (tips.every((id) => knownTips.has(id))) return []
  const input = [...tips, ...known.map((id) => `^${id}`), ''].join('\n')
  return git.lines(['rev-list', ...flags, '--stdin'], {input})
}

export interface UnpushedRef {
  /** A ref's full name, or HEAD when that is detached. */
  name: string
  id: string
  commits: number
}

/** The branches, and a detached HEAD, with commits that no remote is known to have. */
export async function unpushedRefs({git}: Repository, {refs, head, pushed}: History): Promise<UnpushedRef[]> {
  const branches = refs.filter(({name}) => name.startsWith('refs/heads/'))
  const detached = 'commit' in head ? [{name: 'HEAD', id: head.commit}] : []
  const tips = [...branches, ...detached]
  const ids = tips.map(({id}) => id)
  const ahead = new Set(await listBeyond(git, ids, pushed))
  const unpushed: UnpushedRef[] = []
  for (const {name, id} of tips.filter((tip) => ahead.has(tip.id))) {
    // A detached HEAD at a tag or on a branch is no work of its own.
    const known = name === 'HEAD' ? [...pushed, ...refs.map((ref) => ref.id)] : pushed
    const commits = Number(await listBeyond(git, [id], known, ['--count']))
    if (commits > 0) unpushed.push({name, id, commits})
  }
  return unpushed
}

const OPERATIONS = {
  'rebase-merge': 'rebase',
  'rebase-apply': 'rebase',
  MERGE_HEAD: 'merge',
  CHERRY_PICK_HEAD: 'cherry-pick',
  REVERT_HEAD: 'revert',
}

/** The git command that was stopped half way, if one was. */
export function unfinishedOperation({gitDirectory}: Repository): string | undefined {
  return Object.entries(OPERATIONS).find(([file]) => lstatIfPresent(`${gitDirectory}/${file}`))?.[1]
}
