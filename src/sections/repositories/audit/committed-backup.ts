import {pathBelow} from '../../../system/paths.js'
import {workTreeOf} from '../../../system/places.js'
import {countOf} from '../../../system/quantities.js'
import {shellPath, shellWord} from '../../../system/shell-words.js'
import type {Finding} from '../../finding.js'
import {splitRecords} from '../git/git.js'
import {listBeyond, readHistory} from '../git/history.js'
import {openRepository} from '../git/repository.js'

type Verdict = Pick<Finding, 'message' | 'fix'> | 'pushed' | undefined

/** A backup that is committed to git has left the machine once it is pushed. Undefined if it is not meant to be. */
export async function checkPushed(path: string, signal?: AbortSignal): Promise<Verdict> {
  const workTree = workTreeOf(path)
  if (!workTree) return undefined
  const repository = await openRepository(workTree, undefined, signal).catch(() => undefined)
  const history = repository && (await readHistory(repository))
  if (!repository || !history?.remotes.length) return undefined
  const {git} = repository
  const place = pathBelow(workTree, path) || '.'
  const list = async (...args: string[]): Promise<string[]> =>
    splitRecords(await git.bytes([...args, '-z', '--', place]), '\0')
  const untracked = await list('ls-files', '--others', '--exclude-standard')
  if (untracked.length + (await list('ls-files')).length === 0) return undefined
  const inGit = `git -C ${shellPath(workTree)}`
  const commit = `${inGit} commit -m 'Back up' && ${inGit} push`
  const changed = (await list('status', '--porcelain', '--untracked-files=no')).length + untracked.length
  if (changed > 0) return {message: 'is not committed', fix: `${inGit} add -- ${shellWord(place)} && ${commit}`}
  const ignored = (await list('ls-files', '--others')).filter((name) => !/(^|\/)(_refresh\/|\.DS_Store$)/.test(name))
  if (ignored.length > 0) {
    const fix = `${inGit} add --force -- ${ignored.slice(0, 20).map(shellWord).join(' ')} && ${commit}`
    return {message: `has ${countOf(ignored.length, 'file')} that git ignores, and a clone would lack`, fix}
  }
  const ahead = await listBeyond(git, ['HEAD'], history.pushed)
  return ahead.length > 0 ? {message: 'is committed, but not pushed', fix: `${inGit} push`} : 'pushed'
}
