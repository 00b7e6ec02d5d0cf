// `unpushed: true`: the work that a fresh clone would not bring back.

import {lstatIfPresent, mtimeOf, permissionsOf, realPath} from '../../../system/disk.js'
import {mayHaveHoles, storedBytesOf} from '../../../system/holes.js'
import {sha256Of} from '../../../system/ids.js'
import {childPath, isWithin, pathBelow} from '../../../system/paths.js'
import type {Scratch} from '../../../system/scratch.js'
import {shellPath} from '../../../system/shell-words.js'
import {stampOf} from '../../../system/stamp.js'
import {type Collector, type FoundFile, generatedFile} from '../../source.js'
import {type History, readHistory, unfinishedOperation} from '../git/history.js'
import {inputsOf} from '../git/inputs.js'
import {lastingRemotes} from '../git/lasting-remotes.js'
import {unpushedLfsContent} from '../git/lfs.js'
import {type FoundSetup, isEmptySetup, readLocalSetup} from '../git/local-setup.js'
import type {Repository} from '../git/repository.js'
import {readUncommitted, type Uncommitted} from '../git/work-tree.js'
import {
  BUNDLE_FILE,
  CHANGES_FILE,
  type Checkout,
  COMMITS_FILE,
  FILES_FOLDER,
  type FoundRepository,
  recordText,
  SETUP_FILE,
  SETUP_FOLDER,
} from '../layout.js'
import {type BundlePlan, planBundle, writeBundle} from './bundle.js'
import type {GitMemory} from './remembered.js'

/** All that git is asked. */
interface Work {
  history: History
  uncommitted: Uncommitted
  plan: BundlePlan | undefined
}

/** Undefined if one of the places that are off limits is committed here. */
async function workIn(
  repository: Repository,
  offLimits: readonly string[],
  memory: GitMemory,
): Promise<Work | undefined> {
  const {git, checkout} = repository
  const places = offLimits.map((place) => place || '.')
  return memory.answer<Work | undefined>(
    git.directory,
    [places, await lastingRemotes(checkout.remotes, git.directory)],
    async () => {
      if (places.length > 0 && (await git.bytes(['ls-files', '--', ...places])).length > 0) return {answer: undefined}
      const [history, {reach, ...uncommitted}] = await Promise.all([
        readHistory(repository),
        readUncommitted(repository),
      ])
      const plan = await planBundle(repository, history, uncommitted.index)
      return {answer: {history, uncommitted, plan}, inputs: reach && (() => inputsOf(repository, reach))}
    },
  )
}

function stampOfText(text: string): number {
  return Number.parseInt(sha256Of(text).slice(0, 13), 16) + 1
}

/** The list of refs waits for the bundle, so that if that fails, the last good pair stays together. */
function commitFiles(
  repository: Repository,
  {origin, path}: FoundRepository,
  text: string,
  {history, plan}: Work,
): FoundFile[] {
  const list = generatedFile(origin, childPath(path, COMMITS_FILE), text)
  if (!plan) return [list]
  let written: Promise<string> | undefined
  const write = (scratch: Scratch): Promise<string> => (written ??= writeBundle(repository, history, plan, scratch))
  return [
    {...generatedFile(origin, childPath(path, BUNDLE_FILE), ''), stamp: stampOfText(plan.digest), prepare: write},
    {...list, stamp: stampOfText(plan.digest + text), prepare: (scratch) => write(scratch).then(() => list.source)},
  ]
}

function copyOf({origin, path}: FoundRepository, name: string, source: string): FoundFile[] {
  const stats = lstatIfPresent(source)
  if (!stats) return []
  const details = {mode: permissionsOf(stats), mtime: mtimeOf(stats), size: stats.size, stamp: stampOf(stats)}
  const storedBytes = mayHaveHoles(stats) ? storedBytesOf(stats) : undefined
  return [{type: 'file', kind: 'generated', path: childPath(path, name), origin, source, storedBytes, ...details}]
}

function setupFiles({commonDirectory}: Repository, found: FoundRepository, setup: FoundSetup): FoundFile[] {
  if (isEmptySetup(setup)) return []
  const {settings, files, links} = setup
  const record = generatedFile(found.origin, childPath(found.path, SETUP_FILE), recordText({settings, files, links}))
  return [record, ...files.flatMap((name) => copyOf(found, `${SETUP_FOLDER}/${name}`, `${commonDirectory}/${name}`))]
}

/** Adds nothing if it throws. Gives what the repository's own record must say of it. */
export async function gatherUnpushed(
  repository: Repository,
  found: FoundRepository,
  collector: Collector,
  memory: GitMemory,
): Promise<Pick<Checkout, 'unpushed' | 'setup'>> {
  const {directory, origin, path} = found
  const warn = (message: string, fix: string): void =>
    collector.notify({level: 'warning', path: directory, message, fix})
  const gitHere = `git -C ${shellPath(directory)}`
  const offLimits = [...collector.offLimits.keys()].flatMap((place) => pathBelow(realPath(directory), place) ?? [])
  const work = await workIn(repository, offLimits, memory)
  if (!work) {
    const message = 'its unpushed work is not saved: a backup is committed there, and would be saved into itself'
    collector.notify({level: 'note', path: directory, message, fix: `Commit and push it: ${gitHere} push`})
    return {}
  }
  const isAllowed = (name: string): boolean => !offLimits.some((place) => isWithin(place, name))
  const {history, uncommitted, plan} = work
  const {index, deleted, unreadable} = uncommitted
  const setup = await readLocalSetup(repository, found.isEncrypted)

  const {objectFormat, head, stashes, shallow} = history
  const refs = history.refs.map(({name, id}) => ({name, id}))
  const whole = history.pushed.length === 0
  const commits = recordText({objectFormat, head, refs, stashes, index, shallow, whole, bundledCommits: plan?.commits})
  const names = uncommitted.files.filter(isAllowed)
  const changes = recordText({files: names, links: uncommitted.links.filter((link) => isAllowed(link.path)), deleted})
  const files = [
    ...commitFiles(repository, found, commits, work),
    generatedFile(origin, childPath(path, CHANGES_FILE), changes),
    ...names.flatMap((name) => copyOf(found, `${FILES_FOLDER}/${name}`, childPath(directory, name))),
    ...setupFiles(repository, found, setup),
  ]
  for (const file of files) collector.add(file)
  if (unreadable.length > 0) collector.keep(childPath(path, FILES_FOLDER))
  for (const complaint of unreadable) {
    const fix = 'Make it readable, or add it to .gitignore.'
    collector.notify({level: 'problem', path: directory, message: `some work may not be saved: ${complaint}`, fix})
  }
  const saved = isEmptySetup(setup) ? ({unpushed: true} as const) : ({unpushed: true, setup: true} as const)
  // The warnings below are about what the records lack, which a mapping's copy of the repository has.
  if (collector.isMapped?.(`${directory}/.git/HEAD`)) return saved
  const operation = unfinishedOperation(repository)
  if (operation) {
    warn(
      `a ${operation} is under way; its files and commits are saved, but it cannot be resumed`,
      `Finish it: ${gitHere} status`,
    )
  }
  const copyIt = `To save it whole, in an encrypted label: computer-refresh add ${shellPath(directory)}`
  if ((plan?.commits || index.length > 0) && (await unpushedLfsContent(repository, history)).length > 0)
    warn('the content of Git LFS files in unpushed commits and stashes is not saved', copyIt)
  const withheld = [...setup.withheld.keys, ...setup.withheld.files].join(', ')
  if (withheld) warn(`these hold credentials, and are not saved as the label is not encrypted: ${withheld}`, copyIt)
  return saved
}
