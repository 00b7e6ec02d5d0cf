// The commands that settle what is at risk in a repository.
import {secretIn} from '../../../catalogue/secrets/in-files.js'
import {childPath, homeDirectory} from '../../../system/paths.js'
import {shellPath, shellWord} from '../../../system/shell-words.js'
import type {Remote} from '../git/remotes.js'
import type {RepositoryFolders} from './folders.js'
import type {Gap} from './gap.js'

/** All that must be copied for it to work on arrival. A work tree whose git folder is copied is not cloned any more. */
export function wholeOf({workTree, gitDirectory, commonDirectory, siblings, alternates}: RepositoryFolders): string[] {
  const workTrees = [workTree, ...siblings].map((path) => (path === homeDirectory() ? `${path}/.git` : path))
  return [...workTrees, commonDirectory, gitDirectory, ...alternates]
}

/** Files that must not go to a remote on this program's advice. */
export function secretsAmong(workTree: string, names: readonly string[]): string[] {
  return names.filter((name) => secretIn(childPath(workTree, name)))
}

/** `leftOut` are uncommitted, and are to stay so. */
export function pushCommand(
  workTree: string,
  gaps: readonly Gap[],
  remotes: readonly Remote[],
  {branch, leftOut}: {branch: string | undefined; leftOut: readonly string[]},
): string {
  const git = `git -C ${shellPath(workTree)}`
  const remote = remotes.find(({name}) => name === 'origin') ?? remotes[0]
  const name = remote?.name ?? 'elsewhere'
  const commits = gaps.some(({commit}) => commit)
  const head = branch === undefined ? 'HEAD:refs/heads/saved/head' : `refs/heads/${branch}`
  const refspecs = new Set([head, ...gaps.flatMap(({push}) => push ?? [])])
  const spared = leftOut.map((path) => ` ${shellWord(`:(exclude,literal)${path}`)}`).join('')
  return [
    ...(remote ? [] : [`${git} remote add ${name} URL`]),
    // The fix for the backup itself may have committed everything by now.
    ...(commits
      ? [`${git} add --all -- .${spared}`, `(${git} diff --cached --quiet || ${git} commit -m 'Back up')`]
      : []),
    `${git} push -- ${[name, ...refspecs].map(shellWord).join(' ')}`,
  ].join(' && ')
}
