// `unpushed: true`: the work that a fresh clone would not bring back.
import {lstatIfPresent, mtimeOf, permissionsOf, realPath} from '../../../system/disk.js'
import {sha256Of} from '../../../system/ids.js'
import {childPath, isWithin, pathBelow} from '../../../system/paths.js'
import type {Scratch} from '../../../system/scratch.js'
import {shellPath} from '../../../system/shell-words.js'
import {stampOf} from '../../../system/stamp.js'
import {type Collector, type FoundFile, generatedFile} from '../../source.js'
import {readHistory, unfinishedOperation, unpushedRefs, usesLfs} from '../git/history.js'
import type {Repository} from '../git/repository.js'
import {readUncommitted} from '../git/work-tree.js'
import {BUNDLE_FILE, CHANGES_FILE, COMMITS_FILE, FILES_FOLDER, type FoundRepository, recordText} from '../layout.js'
import {type BundlePlan, planBundle} from './bundle.js'

function stampOfText(text: string): number {
  return Number.parseInt(sha256Of(text).slice(0, 13), 16) + 1
}

/** The list of refs waits for the bundle, so that if that fails, the last good pair stays together. */
function commitFiles({origin, path}: FoundRepository, text: string, plan: BundlePlan | undefined): FoundFile[] {
  const list = generatedFile(origin, childPath(path, COMMITS_FILE), text)
  if (!plan) return [list]
  let written: Promise<string> | undefined
  const write = (scratch: Scratch): Promise<string> => (written ??= plan.write(scratch))
  return [
    {...generatedFile(origin, childPath(path, BUNDLE_FILE), ''), stamp: stampOfText(plan.digest), prepare: write},
    {...list, stamp: stampOfText(plan.digest + text), prepare: (scratch) => write(scratch).then(() => list.source)},
  ]
}

function uncommittedFile({directory, origin, path}: FoundRepository, name: string): FoundFile[] {
  const source = childPath(directory, name)
  const stats = lstatIfPresent(source)
  if (!stats) return []
  const details = {mode: permissionsOf(stats), mtime: mtimeOf(stats), size: stats.size, stamp: stampOf(stats)}
  return [
    {type: 'file', kind: 'generated', path: childPath(path, `${FILES_FOLDER}/${name}`), origin, source, ...details},
  ]
}

/** Adds nothing if it throws. False if the work is left out on purpose. */
export async function gatherUnpushed(
  repository: Repository,
  found: FoundRepository,
  collector: Collector,
): Promise<boolean> {
  const {directory, origin, path} = found
  const warn = (message: string, fix: string): void =>
    collector.notify({level: 'warning', path: directory, message, fix})
  const gitHere = `git -C ${shellPath(directory)}`
  const offLimits = [...collector.offLimits.keys()].flatMap((place) => pathBelow(realPath(directory), place) ?? [])
  const places = offLimits.map((place) => place || '.')
  if (places.length > 0 && (await repository.git.bytes(['ls-files', '--', ...places])).length > 0) {
    const message = 'its unpushed work is not saved: a backup is committed there, and would be saved into itself'
    collector.notify({level: 'note', path: directory, message, fix: `Commit and push it: ${gitHere} push`})
    return false
  }
  const isAllowed = (name: string): boolean => !offLimits.some((place) => isWithin(place, name))
  const [history, uncommitted] = await Promise.all([readHistory(repository), readUncommitted(repository)])
  const {index, deleted, unreadable} = uncommitted
  const plan = await planBundle(repository, history, index)
  const {objectFormat, head, stashes, shallow} = history
  const refs = history.refs.map(({name, id}) => ({name, id}))
  const whole = history.pushed.length === 0
  const commits = recordText({objectFormat, head, refs, stashes, index, shallow, whole, bundledCommits: plan?.commits})
  const names = uncommitted.files.filter(isAllowed)
  const changes = recordText({files: names, links: uncommitted.links.filter((link) => isAllowed(link.path)), deleted})
  const files = [
    ...commitFiles(found, commits, plan),
    generatedFile(origin, childPath(path, CHANGES_FILE), changes),
    ...names.flatMap((name) => uncommittedFile(found, name)),
  ]
  for (const file of files) collector.add(file)
  if (unreadable.length > 0) collector.keep(childPath(path, FILES_FOLDER))
  for (const complaint of unreadable) {
    const fix = 'Make it readable, or add it to .gitignore.'
    collector.notify({level: 'problem', path: directory, message: `some work may not be saved: ${complaint}`, fix})
  }
  const operation = unfinishedOperation(repository)
  if (operation) {
    warn(
      `a ${operation} is under way; its files and commits are saved, but it cannot be resumed`,
      `Finish it: ${gitHere} status`,
    )
  }
  if (plan && usesLfs(repository) && (await unpushedRefs(repository, history)).length > 0) {
    warn('the content of Git LFS files in unpushed commits is not saved', `Push them: ${gitHere} push --all`)
  }
  return true
}
