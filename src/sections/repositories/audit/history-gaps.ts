// The commits, refs and stashes that no remote is known to have.
import {childPath} from '../../../system/paths.js'
import {countOf} from '../../../system/quantities.js'
import {firstFew} from '../../finding.js'
import {splitRecords} from '../git/git.js'
import {type History, headCommitOf, listBeyond, type UnpushedRef, unpushedRefs} from '../git/history.js'
import type {Repository} from '../git/repository.js'
import type {RepositoryFolders} from './folders.js'
import type {Gap} from './gap.js'

function describeRef({name, commits}: UnpushedRef): string {
  return `${countOf(commits, 'commit')} on ${name === 'HEAD' ? 'a detached HEAD' : name.replace('refs/heads/', '')}`
}

/** Only a branch shows afterwards that a remote has a commit. */
function refspecOf({name = '', id}: {name?: string; id: string}): string {
  return name.startsWith('refs/heads/') ? name : `${id}:refs/heads/saved/${id.slice(0, 12)}`
}

/** The tracked files that commits beyond the remotes have changed. */
async function filesAhead({git}: Repository, history: History): Promise<string[]> {
  const tip = headCommitOf(history)
  const commits = tip ? await listBeyond(git, [tip], history.pushed) : []
  if (commits.length === 0) return []
  const args = ['diff-tree', '--stdin', '-r', '-c', '--root', '--no-renames', '--name-only', '--no-commit-id', '-z']
  return [...new Set(splitRecords(await git.bytes(args, {input: `${commits.join('\n')}\n`}), '\0'))]
}

export interface HistoryQuestion {
  /** False for a linked work tree whose main one answers for the refs that they share. */
  ownsRefs: boolean
  /** Ask only for commits, as nothing shows that a remote has a tag or another name for one. */
  commitsOnly: boolean
}

export async function historyGaps(
  repository: Repository,
  history: History,
  {workTree, gitDirectory, commonDirectory}: RepositoryFolders,
  {ownsRefs, commitsOnly}: HistoryQuestion,
): Promise<Gap[]> {
  const {git, checkout} = repository
  const {head, pushed} = history
  const historyPaths = ownsRefs
    ? ['objects', 'refs', 'packed-refs', 'reftable'].map((name) => `${commonDirectory}/${name}`)
    : []
  const gaps: Gap[] = []
  const add = (what: string, items: readonly {name?: string; id: string}[], paths = historyPaths): void => {
    if (items.length > 0) gaps.push({what, paths, isCarried: true, push: items.map(refspecOf)})
  }
  const ahead = await unpushedRefs(repository, history)
  const isHead = ({name}: UnpushedRef): boolean => name === ('branch' in head ? `refs/heads/${head.branch}` : 'HEAD')
  const own = ahead.filter((ref) => ownsRefs || isHead(ref))
  const files = (await filesAhead(repository, history)).map((name) => childPath(workTree, name))
  const paths = [...historyPaths, ...(ahead.some(isHead) ? [`${gitDirectory}/HEAD`] : []), ...files]
  add(firstFew(own.map(describeRef)), own, paths)
  if (own.length === 0 && files.length > 0) gaps.push({what: '', paths: files, isCarried: true, push: []})
  if (!ownsRefs) return gaps

  const others = history.refs.filter(({name}) => !name.startsWith('refs/heads/'))
  const lacking = async <Item extends {id: string}>(items: readonly Item[]): Promise<Item[]> => {
    const kept: Item[] = []
    for (const item of items)
      if (!commitsOnly || (await listBeyond(git, [item.id], pushed, ['-1'])).length > 0) kept.push(item)
    return kept
  }
  const [stashes, refs] = [await lacking(history.stashes), await lacking(others)]
  add(countOf(stashes.length, 'stash', 'stashes'), stashes)
  const shown = refs.map(({name}) => name.replace(/^refs\/(?=tags\/)/, ''))
  add(
    `${firstFew(shown, 2)}, which a clone may lack`,
    refs.map(({name, id}) => ({name, id: `${id}^{commit}`})),
  )
  const isNamedThere = (branch: string): boolean =>
    history.remoteBranches.includes(branch) ||
    checkout.upstreams.some((each) => each.branch === branch && each.remote !== '.')
  const branches = history.refs
    .filter(({name}) => !commitsOnly && name.startsWith('refs/heads/') && !ahead.some((ref) => ref.name === name))
    .filter(({name}) => !isNamedThere(name.slice('refs/heads/'.length)))
  add(`the branch ${firstFew(branches.map(({name}) => name.slice('refs/heads/'.length)))}`, branches)
  return gaps
}
