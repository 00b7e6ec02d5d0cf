// A work tree's remotes and branch, read from its files where that is exact, and asked of git where it is not.

import {basename, dirname, isAbsolute, relative} from 'node:path'
import {withoutCredentials} from '../../../catalogue/secrets/in-text.js'
import {lstatIfPresent, readDirectory, realPath, statIfPresent} from '../../../system/disk.js'
import {RefreshError} from '../../../system/errors.js'
import {nameFromBytes} from '../../../system/names.js'
import type {Checkout, Head, Upstream} from '../layout.js'
import {Git, splitRecords} from './git.js'
import {GitConfig, parseGitConfig, readGitFile} from './git-config.js'
import {parseRemotes, remotesTextOf} from './remotes.js'

export interface Repository {
  git: Git
  /** Holds this work tree's HEAD and index. */
  gitDirectory: string
  /** Holds the objects, refs and settings that linked work trees share. */
  commonDirectory: string
  /** As `git remote -v` prints it, without credentials. */
  remotesText: string
  checkout: Checkout
}

export const NOT_A_REPOSITORY = 'NOT_A_REPOSITORY'

/** Some tools leave an empty `.git` folder, which holds nothing to lose. */
export function hasEmptyDotGit(directory: string): boolean {
  try {
    return readDirectory(`${directory}/.git`).length === 0
  } catch {
    return false
  }
}

/** A `.git` folder without a HEAD is only some files of one, such as a hook that a mapping has put there. */
export function isRepository(directory: string): boolean {
  const stats = lstatIfPresent(`${directory}/.git`)
  return stats !== undefined && (!stats.isDirectory() || lstatIfPresent(`${directory}/.git/HEAD`) !== undefined)
}

/** Where a file such as `.git` or `commondir` leads. */
export function pointedTo(folder: string, pointer: string): string {
  const path = pointer.replace(/[\r\n]+$/, '')
  return realPath(isAbsolute(path) ? path : `${folder}/${path}`)
}

export function gitDirectoriesOf(directory: string): Pick<Repository, 'gitDirectory' | 'commonDirectory'> {
  const dotGit = `${directory}/.git`
  if (!statIfPresent(dotGit)?.isFile()) return {gitDirectory: dotGit, commonDirectory: dotGit}
  const gitDirectory = pointedTo(directory, readGitFile(dotGit)?.replace(/^gitdir: /, '') || '.git')
  const common = readGitFile(`${gitDirectory}/commondir`)
  return {gitDirectory, commonDirectory: common ? pointedTo(gitDirectory, common) : gitDirectory}
}

function parseHead(text: string): Head | undefined {
  const [, branch, commit] = /^(?:ref: refs\/heads\/([^.\s]\S*)|([0-9a-f]{40}|[0-9a-f]{64}))\s*$/.exec(text) ?? []
  return branch ? {branch} : commit ? {commit} : undefined
}

async function askForHead(git: Git): Promise<Head> {
  const [ref] = splitRecords((await git.run(['symbolic-ref', '--quiet', 'HEAD'])).stdout, '\n')
  if (ref?.startsWith('refs/heads/')) return {branch: ref.slice('refs/heads/'.length)}
  return {commit: (await git.lines(['rev-parse', '--verify', 'HEAD'])).join('')}
}

/** Every setting that applies in the repository, the user's included, unless `flags` say less. */
export async function askForConfig(git: Git, ...flags: string[]): Promise<GitConfig> {
  const records = splitRecords(await git.bytes(['config', ...flags, '--list', '-z']), '\0')
  return new GitConfig(
    records.map((record) => {
      const cut = record.indexOf('\n')
      return cut < 0 ? [record, 'true'] : [record.slice(0, cut), record.slice(cut + 1)]
    }),
  )
}

function upstreamsOf(config: GitConfig): Upstream[] {
  // A branch's remote can also be a URL, with credentials in it; only names are kept.
  const remotes = ['.', ...config.subsections('remote')]
  return config.subsections('branch').flatMap((branch) => {
    const remote = config.last(`branch.${branch}.remote`)
    const merge = config.last(`branch.${branch}.merge`)
    return remote && merge && remotes.includes(remote) ? [{branch, remote, merge}] : []
  })
}

/** `prefixes` come from `rewrittenPrefixes`. Throws NOT_A_REPOSITORY if `.git` is empty or points nowhere. */
export async function openRepository(
  directory: string,
  prefixes: readonly string[] | undefined,
  signal?: AbortSignal,
): Promise<Repository> {
  const git = new Git(directory, signal)
  const {gitDirectory, commonDirectory} = gitDirectoriesOf(directory)
  const headText = readGitFile(`${gitDirectory}/HEAD`)
  if (headText === undefined) throw new RefreshError(NOT_A_REPOSITORY, 'its .git does not lead to a repository')
  const own = parseGitConfig(readGitFile(`${commonDirectory}/config`) ?? '')
  const isWhole = own?.includes().length === 0 && own.last('extensions.worktreeconfig') === undefined
  const config = isWhole ? own : await askForConfig(git)
  const remotesText =
    (isWhole && prefixes ? remotesTextOf(config, prefixes) : undefined) ??
    nameFromBytes(await git.bytes(['remote', '-v']))
  const cleanText = withoutCredentials(remotesText)
  const checkout: Checkout = {
    remotes: parseRemotes(cleanText),
    head: parseHead(headText) ?? (await askForHead(git)),
    upstreams: upstreamsOf(config),
  }
  if (gitDirectory === commonDirectory) {
    if (config.last('core.bare') === 'true') checkout.bare = true
  } else if (basename(commonDirectory).startsWith('.')) {
    checkout.worktreeOf = relative(realPath(directory), dirname(commonDirectory))
  }
  return {git, gitDirectory, commonDirectory, remotesText: cleanText, checkout}
}
