// Git itself says what it ignores, asked once for each repository that the walk enters.

import {spawnSync} from 'node:child_process'
import {existsSync} from 'node:fs'
import {dirname} from 'node:path'
import {lstatIfPresent, realPath} from '../system/disk.js'
import {errorCode, reasonOf} from '../system/errors.js'
import {nameFromBytes, nameToBytes, osPath} from '../system/names.js'
import type {Notify} from '../system/notice.js'
import {ancestorsOf, baseName, childPath, pathBelow} from '../system/paths.js'
import {platform} from '../system/platform/platform.js'
import {childEnvironment} from '../system/programs.js'
import {shellWord} from '../system/shell-words.js'
import type {WalkItem} from './rule.js'

/** What is ignored in a directory: everything, nothing, or these paths below `base`. */
type Scope = 'all' | 'none' | 'unknown' | {base: string; ignored: ReadonlySet<string>}

/** A repository's own settings must not make git start other programs, or fetch. */
const PASSIVE = ['-c', 'core.fsmonitor=', '-c', 'protocol.allow=never', '--no-optional-locks']
/** Set when a git hook runs this program, and then they name that hook's repository. */
const REDIRECTIONS = ['GIT_DIR', 'GIT_WORK_TREE', 'GIT_INDEX_FILE', 'GIT_COMMON_DIR', 'GIT_OBJECT_DIRECTORY']
const TIMEOUT_MS = 300_000

/** Git could not say what it ignores. */
class GitFailure extends Error {}

function git(directory: string, args: readonly string[], input = ''): {found: boolean; stdout: Buffer; stderr: string} {
  // Node cannot name a directory that is not UTF-8 to another program; a shell can.
  const [program, ...lead] = directory.isWellFormed()
    ? ['git', '-C', directory]
    : ['/bin/sh', '-c', `exec git -C ${shellWord(directory)} "$@"`, 'sh']
  const {error, signal, status, stdout, stderr} = spawnSync(program as string, [...lead, ...PASSIVE, ...args], {
    env: childEnvironment({...Object.fromEntries(REDIRECTIONS.map((name) => [name, undefined])), LC_ALL: 'C'}),
    input: nameToBytes(input),
    maxBuffer: Number.POSITIVE_INFINITY,
    timeout: TIMEOUT_MS,
  })
  if (signal === 'SIGINT') throw new DOMException('Interrupted', 'AbortError')
  // EPIPE is git giving up before it read its input, and then its own words say why.
  if (error && errorCode(error) !== 'EPIPE')
    throw new GitFailure(errorCode(error) === 'ENOENT' ? 'git is not installed' : reasonOf(error))
  if (status === 0 || (status === 1 && stderr.length === 0))
    return {found: status === 0, stdout, stderr: stderr.toString()}
  throw new GitFailure(stderr.toString().split('\n')[0] || `git ended with ${signal ?? status}`)
}

const keyOf = (path: string): string => platform().nameInGit(path)

function ignoredPaths(listing: Buffer): Set<string> {
  const paths = nameFromBytes(listing).split('\0').slice(0, -1)
  const ignored = new Set(paths.map((path) => keyOf(path.replace(/\/$/, ''))))
  // Git also lists a folder that no pattern matches if all in it is ignored, and then lists its contents too.
  for (const path of [...ignored]) for (const ancestor of ancestorsOf(path)) ignored.delete(ancestor)
  return ignored
}

const isTop = (directory: string): boolean => existsSync(osPath(childPath(directory, '.git')))

function isInWorkTree(real: string): boolean {
  if (baseName(real) === '.git') return false
  return isTop(real) || (dirname(real) !== real && isInWorkTree(dirname(real)))
}

function isIgnoredFromAbove(directory: string): boolean {
  // Not `.`, which git reads as "folder/" and so matches with patterns that are meant for the folder's contents.
  return git(directory, ['check-ignore', '-z', '--stdin'], `../${baseName(realPath(directory))}\0`).found
}

function askGit(directory: string, notify: Notify): Scope {
  if (!isInWorkTree(realPath(directory))) return 'none'
  const warn = (message: string, fix?: string): void => notify({level: 'warning', path: directory, message, fix})
  try {
    if (!isTop(directory) && isIgnoredFromAbove(directory)) {
      warn(
        'a repository above this folder ignores it, so all in it counts as ignored by git',
        'Run "git check-ignore --verbose ." there to see the pattern.',
      )
      return 'all'
    }
    const {stdout, stderr} = git(directory, ['ls-files', '-z', '-o', '-i', '--exclude-standard', '--directory'])
    // An ignore file that git could not read may hold the `!` line that would have kept something.
    const unread = /^warning: (unable to access .*)/m.exec(stderr)?.[1]
    if (unread) warn(`git is ${unread}`)
    return {base: directory, ignored: ignoredPaths(stdout)}
  } catch (error) {
    if (!(error instanceof GitFailure)) throw error
    warn(`cannot tell what git ignores here, so nothing is left out for that: ${error.message}`)
    return 'unknown'
  }
}

function isIgnored(scope: Scope, path: string): boolean | undefined {
  if (typeof scope === 'string') return scope === 'unknown' ? undefined : scope === 'all'
  return scope.ignored.has(keyOf(pathBelow(scope.base, path) as string))
}

/** Whether git ignores an item below `root`; undefined, after a warning, where git cannot say. */
export function gitignoredTest(root: string, notify: Notify): (item: WalkItem) => boolean | undefined {
  const scopes = new Map<string, Scope>()
  const findScope = (directory: string): Scope => {
    if (baseName(directory) === '.git') return 'none'
    const startsAfresh = !pathBelow(root, directory) || isTop(directory) || lstatIfPresent(directory)?.isSymbolicLink()
    if (startsAfresh) return askGit(directory, notify)
    const outer = scopeOf(dirname(directory))
    return isIgnored(outer, directory) ? 'all' : outer
  }
  const scopeOf = (directory: string): Scope => {
    const scope = scopes.get(directory) ?? findScope(directory)
    scopes.set(directory, scope)
    return scope
  }
  return (item) => isIgnored(scopeOf(dirname(item.path)), item.path)
}
