// Git itself says what it ignores, asked once for each repository that the walk enters.

import {dirname} from 'node:path'
import {lstatIfPresent, realPath} from '../system/disk.js'
import {nameFromBytes} from '../system/names.js'
import type {Notify} from '../system/notice.js'
import {ancestorsOf, baseName, pathBelow} from '../system/paths.js'
import {platform} from '../system/platform/platform.js'
import {GitFailure, git, isTop, topOf} from './ask-git.js'
import type {WalkItem} from './rule.js'

/** What is ignored in a directory: everything, nothing, or these paths below `base`. */
type Scope = 'all' | 'none' | 'unknown' | {base: string; ignored: ReadonlySet<string>}

const keyOf = (path: string): string => platform().nameInGit(path)

function ignoredPaths(listing: Buffer): Set<string> {
  const paths = nameFromBytes(listing).split('\0').slice(0, -1)
  const ignored = new Set(paths.map((path) => keyOf(path.replace(/\/$/, ''))))
  // Git also lists a folder that no pattern matches if all in it is ignored, and then lists its contents too.
  for (const path of [...ignored]) for (const ancestor of ancestorsOf(path)) ignored.delete(ancestor)
  return ignored
}

function isIgnoredFromAbove(directory: string): boolean {
  // Not `.`, which git reads as "folder/" and so matches with patterns that are meant for the folder's contents.
  return git(directory, ['check-ignore', '-z', '--stdin'], `../${baseName(realPath(directory))}\0`).found
}

function askGit(directory: string, notify: Notify): Scope {
  if (topOf(realPath(directory)) === undefined) return 'none'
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
    warn(`cannot tell what git ignores here, so nothing is left out for that: ${error.message}`, error.fix)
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
