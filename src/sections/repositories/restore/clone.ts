// The part of a repository that comes from its remotes.
import fs from 'node:fs'
import {resolve} from 'node:path'
import {RefreshError, reasonOf} from '../../../system/errors.js'
import {osPath} from '../../../system/names.js'
import {withoutTilde} from '../../../system/paths.js'
import {shellPath, shellWord} from '../../../system/shell-words.js'
import {Git} from '../git/git.js'
import {parseGitConfig, readGitFile} from '../git/git-config.js'
import {isSafeName} from '../git/names.js'
import {folderOfUrl, isUsableRemote, type Remote} from '../git/remotes.js'
import type {Head} from '../layout.js'
import {refsOfClone} from './cloned-refs.js'
import type {RepositoryJob} from './job.js'

/** Starting git is most of a small clone's cost, so it is not told to set what is set already. */
function isSet(git: Git, key: string, value: string): boolean {
  return (
    parseGitConfig(readGitFile(`${git.directory}/.git/config`) ?? '')
      ?.all(key)
      .join('\n') === value
  )
}

/** The remotes that may be used, `origin` first. The others are named. */
export function usableRemotes(job: RepositoryJob): Remote[] {
  const usable = job.checkout.remotes.filter((remote) => {
    if (isUsableRemote(remote)) return true
    const {name, url} = remote
    const message = `the remote "${name}" (${url}) is left out: it is not a plain name with a path or an ssh, https or git URL`
    job.tell(
      job.work?.commits.whole ? 'warning' : 'problem',
      message,
      'If you trust it, add it yourself with: git remote add',
    )
    return false
  })
  return usable.sort((a, b) => Number(b.name === 'origin') - Number(a.name === 'origin'))
}

async function cloneFirst(job: RepositoryJob, folder: string, remotes: readonly Remote[]): Promise<Remote> {
  let firstError: unknown
  for (const remote of remotes) {
    const isPath = folderOfUrl(remote.url) === remote.url
    const url = isPath ? resolve(job.target, withoutTilde(remote.url)) : remote.url
    const flags = ['--quiet', '--no-checkout', '--no-local', `--origin=${remote.name}`]
    try {
      fs.mkdirSync(osPath(folder), {recursive: true})
      await job.network.run(new Git(folder, job.signal), ['clone', ...flags, '--', url, '.'])
      return remote
    } catch (error) {
      job.signal?.throwIfAborted()
      firstError ??= error
    }
  }
  if (firstError) throw firstError
  const message =
    job.checkout.remotes.length > 0
      ? 'it has no remote that can be used'
      : 'it has no remote, and its commits were not saved'
  throw new RefreshError('NO_REMOTE', message, [
    'On the old machine, set "unpushed: true" on its app-config and back up.',
  ])
}

/** Makes a repository with all its remotes fetched and nothing checked out. */
export async function createClone(job: RepositoryJob, git: Git, remotes: readonly Remote[]): Promise<void> {
  const commits = job.work?.commits
  const cloned = commits?.whole ? undefined : await cloneFirst(job, git.directory, remotes)
  if (!cloned) {
    fs.mkdirSync(osPath(git.directory), {recursive: true})
    await git.bytes(['init', '--quiet', `--object-format=${commits?.objectFormat}`])
  }
  for (const remote of remotes) {
    const {name, url, pushUrls} = remote
    if (!isSet(git, `remote.${name}.url`, url))
      await git.bytes(['remote', remote === cloned ? 'set-url' : 'add', '--', name, url])
    for (const pushUrl of pushUrls) await git.bytes(['config', '--add', `remote.${name}.pushurl`, pushUrl])
    if (remote === cloned) continue
    await job.network.run(git, ['fetch', '--quiet', '--', name]).catch((error: unknown) => {
      job.signal?.throwIfAborted()
      const fix = `Once it can be reached: git -C ${shellPath(job.target)} fetch ${shellWord(name)}`
      job.tell('warning', `the remote "${name}" is set up, but was not fetched: ${reasonOf(error)}`, fix)
    })
  }
}

export async function pointHead(git: Git, head: Head): Promise<void> {
  if ('commit' in head) await git.bytes(['update-ref', '--no-deref', 'HEAD', head.commit])
  else if (readGitFile(`${git.directory}/.git/HEAD`) !== `ref: refs/heads/${head.branch}\n`)
    await git.bytes(['symbolic-ref', 'HEAD', `refs/heads/${head.branch}`])
}

/** Goes to the saved branch as its remote has it now, for a backup that holds no commits. */
export async function followRemote(job: RepositoryJob, git: Git): Promise<void> {
  const {head, upstreams, remotes} = job.checkout
  if (!head) return
  if ('commit' in head) {
    if (await git.succeeds(['cat-file', '-e', `${head.commit}^{commit}`])) return pointHead(git, head)
    return job.tell('warning', `no remote has the commit ${head.commit} that it was at, so it is on the default branch`)
  }
  const {branch} = head
  const refs = await refsOfClone(git)
  const upstream = upstreams.find((item) => item.branch === branch)
  const candidates = [
    ...(upstream ? [`refs/remotes/${upstream.remote}/${branch}`] : []),
    ...(upstream ? [`refs/remotes/${upstream.remote}/${upstream.merge.replace(/^refs\/heads\//, '')}`] : []),
    ...remotes.map(({name}) => `refs/remotes/${name}/${branch}`),
  ]
  const start = candidates.map((name) => refs.get(name)).find(Boolean)
  if (start) await git.bytes(['update-ref', `refs/heads/${branch}`, start])
  if (start || refs.size === 0) return pointHead(git, head)
  const fix = 'To bring such branches back, set "unpushed: true" on the app-config and back up on the old machine.'
  job.tell('warning', `no remote has its branch "${branch}", so it is on the default branch`, fix)
}

export async function setUpstreams({checkout}: RepositoryJob, git: Git, remotes: readonly Remote[]): Promise<void> {
  const unset = checkout.upstreams.filter(
    ({branch, remote, merge}) =>
      !isSet(git, `branch.${branch}.remote`, remote) || !isSet(git, `branch.${branch}.merge`, merge),
  )
  if (unset.length === 0) return
  const refs = await refsOfClone(git)
  const names = ['.', ...remotes.map(({name}) => name)]
  for (const {branch, remote, merge} of unset) {
    if (!refs.has(`refs/heads/${branch}`) || !names.includes(remote) || !isSafeName(merge)) continue
    await git.bytes(['config', `branch.${branch}.remote`, remote])
    await git.bytes(['config', `branch.${branch}.merge`, merge])
  }
}
