// The work in a repository that neither a remote nor a backup has.

import {dirname} from 'node:path'
import type {Config} from '../../../config/types.js'
import {sourcePathOf} from '../../../mappings/roots.js'
import {namesIn, realPath} from '../../../system/disk.js'
import {errorCode, reasonOf} from '../../../system/errors.js'
import {childPath, homeDirectory, isWithin, parentOf} from '../../../system/paths.js'
import {workTreeOf} from '../../../system/places.js'
import {countOf} from '../../../system/quantities.js'
import {shellPath, shellWord} from '../../../system/shell-words.js'
import {commandFor, commandForLabel, type Finding, firstFew} from '../../finding.js'
import type {AuditContext, AuditedLabel, Coverage} from '../../section.js'
import {offLimitsOf} from '../../shared/off-limits.js'
import {rewrittenPrefixes} from '../git/git-config.js'
import {type History, listBeyond, readHistory, type UnpushedRef, unpushedRefs, usesLfs} from '../git/history.js'
import {NOT_A_REPOSITORY, openRepository, type Repository} from '../git/repository.js'
import {readUncommitted, type Uncommitted} from '../git/work-tree.js'
import {CHANGES_FILE, FILES_FOLDER} from '../layout.js'
import type {SavedWork} from '../saved.js'
import {savedRepositories} from '../saved.js'

const AT_ONCE = 4

/** What a label with `unpushed: true` has of one repository. */
interface Protection {
  label: string
  /** Absent until its first backup. */
  saved?: SavedWork
  /** Whether the next backup would store this name, below the repository's stored path, anew. */
  isStale(name: string): boolean
}

interface RepositoryInput extends AuditContext {
  /** By the work tree's real path. */
  protections: ReadonlyMap<string, Protection>
  /** Each work tree's path, by its real path. */
  repositories: ReadonlyMap<string, string>
}

function unsavedPaths(directory: string, uncommitted: Uncommitted, input: RepositoryInput): string[] {
  const {saved, isStale} = input.protections.get(realPath(directory)) ?? {}
  const recorded = new Set(
    [saved?.commits.index, saved?.changes.links, saved?.changes.deleted].flat().map((item) => JSON.stringify(item)),
  )
  const isRecorded = (item: unknown): boolean => recorded.has(JSON.stringify(item))
  const savedFiles = new Set(saved?.changes.files.filter((name) => !isStale?.(`${FILES_FOLDER}/${name}`)))
  const isTaken = (name: string): boolean => input.takes(childPath(directory, name))
  const hasIndex = isTaken('.git/index')
  // A destination has a check of its own.
  const offLimits = [...offLimitsOf(input.config).keys()]
  const real = realPath(directory)
  const paths = [
    ...uncommitted.files.filter((name) => !savedFiles.has(name) && !isTaken(name)),
    ...uncommitted.links.filter((link) => !isRecorded(link) && !isTaken(link.path)).map(({path}) => path),
    ...uncommitted.deleted.filter((name) => !hasIndex && !isRecorded(name)),
    ...uncommitted.index.filter((entry) => !hasIndex && !isRecorded(entry)).map(({path}) => path),
  ]
  return [...new Set(paths)].filter(
    (name) =>
      !offLimits.some((place) => isWithin(place, childPath(real, name))) && !input.isLetGo(childPath(directory, name)),
  )
}

/** Tags on commits that are on no branch, here or on a remote. */
async function strandedTags({git}: Repository, {refs, pushed, shallow}: History, saved?: SavedWork): Promise<number> {
  const known = new Set(saved?.commits.refs.map(({id}) => id))
  const tags = refs.filter(({name, id}) => name.startsWith('refs/tags/') && !known.has(id)).map(({id}) => id)
  const branches = refs.filter(({name}) => name.startsWith('refs/heads/')).map(({id}) => id)
  return (await listBeyond(git, tags, [...pushed, ...branches, ...shallow])).length
}

function describeRef({name, commits}: UnpushedRef): string {
  return `${countOf(commits, 'commit')} on ${name === 'HEAD' ? 'a detached HEAD' : name.replace('refs/heads/', '')}`
}

function pushCommand(directory: string, {remotes}: History, refs: readonly UnpushedRef[]): string | undefined {
  const remote = remotes.find(({name}) => name === 'origin') ?? remotes[0]
  if (!remote || refs.some(({name}) => name === 'HEAD')) return undefined
  const branches = refs.map(({name}) => shellWord(name.replace(/^refs\/heads\/(?![-+])/, '')))
  return `git -C ${shellPath(directory)} push -- ${shellWord(remote.name)} ${branches.join(' ')}`
}

function saveCommand(config: Config, directory: string, protection: Protection | undefined): string {
  if (protection) return commandForLabel(config, 'backup', protection.label)
  return commandFor(config, 'add', shellPath(directory === homeDirectory() ? `${directory}/.git` : directory))
}

async function checkRepository(repository: Repository, input: RepositoryInput): Promise<Finding[]> {
  const {takes, config} = input
  const {git, commonDirectory, checkout} = repository
  const path = git.directory
  const protection = input.protections.get(realPath(path))
  const saved = protection?.saved
  const [history, uncommitted] = await Promise.all([readHistory(repository), readUncommitted(repository)])
  const objects = `${commonDirectory}/objects`
  const isCopied = takes(`${commonDirectory}/HEAD`) && namesIn(objects).every((name) => takes(`${objects}/${name}`))
  // Branches and stashes are shared, and are reported once, with the main work tree.
  const ownsRefs =
    !isCopied && !(checkout.worktreeOf && input.repositories.has(realPath(`${path}/${checkout.worktreeOf}`)))
  const unpushed = isCopied ? [] : await unpushedRefs(repository, history)
  const isSaved = ({name, id}: UnpushedRef): boolean =>
    name === 'HEAD'
      ? JSON.stringify(saved?.commits.head) === JSON.stringify({commit: id})
      : saved?.commits.refs.some((ref) => ref.name === name && ref.id === id) === true
  const refs = unpushed.filter((ref) => !isSaved(ref) && (ownsRefs || ref.name === 'HEAD'))
  const stashes = history.stashes.filter(({id}) => ownsRefs && !saved?.commits.stashes.some((stash) => stash.id === id))
  const tagged = ownsRefs ? await strandedTags(repository, history, saved) : 0
  const files = unsavedPaths(path, uncommitted, input)
  const where = 'branch' in checkout.head ? ` on ${checkout.head.branch}` : ''
  const others = [
    ...(tagged > 0 ? [`${countOf(tagged, 'commit')} that only a tag holds`] : []),
    ...(stashes.length > 0 ? [countOf(stashes.length, 'stash', 'stashes')] : []),
    ...(files.length > 0 ? [`${countOf(files.length, 'uncommitted file')}${where}`] : []),
  ]
  const findings: Finding[] = uncommitted.unreadable.map((message) => unchecked(path, message))
  const save = saveCommand(config, path, protection)
  if (refs.length + others.length > 0) {
    const parts = [...(refs.length > 0 ? [firstFew(refs.map(describeRef))] : []), ...others]
    const why =
      history.remotes.length === 0 && refs.length > 0 ? 'no remote off this machine; not saved' : 'not pushed or saved'
    const push = protection || others.length > 0 ? undefined : pushCommand(path, history, refs)
    findings.push({kind: 'repository', path, message: `${why}: ${parts.join(', ')}`, fix: push ?? save})
  } else if (unpushed.length > 0 && ownsRefs && usesLfs(repository)) {
    const message = `Git LFS content is not saved with ${firstFew(unpushed.map(describeRef))}`
    const fix = pushCommand(path, history, unpushed) ?? saveCommand(config, path, undefined)
    findings.push({kind: 'repository', path, message, fix})
  }
  return findings
}

function unchecked(path: string, why: string): Finding {
  return {
    kind: 'unchecked',
    path,
    message: `the repository cannot be checked: ${why}`,
    fix: `git -C ${shellPath(path)} status`,
  }
}

async function protectionsOf(labels: readonly AuditedLabel[]): Promise<Map<string, Protection>> {
  const protections = new Map<string, Protection>()
  for (const {label, backup, planned, changed} of labels) {
    const saved = new Map((backup ? savedRepositories(backup) : []).map((each) => [each.path, each]))
    for (const {origin, path: record} of planned.filter(
      (file) => file.kind === 'generated' && `/${file.path}`.endsWith(`/${CHANGES_FILE}`),
    )) {
      const path = parentOf(parentOf(record))
      protections.set(realPath(sourcePathOf({origin, path})), {
        label: label.name,
        // A record that cannot be read protects nothing, and the check for damage names it.
        saved: await saved
          .get(path)
          ?.work()
          .catch(() => undefined),
        isStale: (name) => changed.has(childPath(path, name)),
      })
    }
  }
  return protections
}

export async function checkRepositories(context: AuditContext): Promise<Coverage> {
  const repositories = new Map([...context.workTrees].map((path) => [realPath(path), path]))
  const input = {...context, repositories, protections: await protectionsOf(context.labels)}
  const prefixes = rewrittenPrefixes()
  const waiting = [...input.repositories.values()].sort()
  const results = new Map<string, Finding[]>(waiting.map((directory) => [directory, []]))
  const work = async (): Promise<void> => {
    for (let directory = waiting.shift(); directory !== undefined; directory = waiting.shift()) {
      try {
        results.set(directory, await checkRepository(await openRepository(directory, prefixes, input.signal), input))
      } catch (error) {
        input.signal?.throwIfAborted()
        const isCopied = errorCode(error) === NOT_A_REPOSITORY && input.takes(directory)
        if (!isCopied) results.set(directory, [unchecked(directory, reasonOf(error))])
      }
    }
  }
  await Promise.all(Array.from({length: AT_ONCE}, work))
  const findings = [...results.values()].flat()
  const fateOf = (path: string): 'pushed' | Finding | undefined => {
    const workTree = workTreeOf(dirname(path))
    return workTree && results.has(workTree) ? (results.get(workTree)?.[0] ?? 'pushed') : undefined
  }
  return {findings, fateOf}
}
