// Asks git what a clone of one repository, with what the backup has of it, would not give back.
import type {Config} from '../../../config/types.js'
import {realPath} from '../../../system/disk.js'
import {childPath, isWithin, pathBelow} from '../../../system/paths.js'
import {offLimitsOf} from '../../shared/off-limits.js'
import {type History, readHistory} from '../git/history.js'
import type {Repository} from '../git/repository.js'
import {readUncommitted} from '../git/work-tree.js'
import {BUNDLE_FILE, COMMITS_FILE, SETUP_FILE, SETUP_FOLDER} from '../layout.js'
import {dotGitGaps} from './dot-git-gaps.js'
import {convertedGaps, trackedFiles, uncommittedGaps, unsavedAmong} from './file-gaps.js'
import type {RepositoryFolders} from './folders.js'
import type {Gap} from './gap.js'
import {historyGaps} from './history-gaps.js'
import type {Recording} from './records.js'

/** One repository, with what the audit knows of it before git is asked. */
export interface Subject {
  folders: RepositoryFolders
  /** The files of its work tree and git folders that nothing accounts for, but for those of other repositories. */
  open: readonly string[]
  recording: Recording | undefined
  /** It answers for the common git folder, which linked work trees share. */
  ownsRefs: boolean
}

/** What git says of a repository that no mapping copies. */
export interface Assessment {
  history: History
  gaps: Gap[]
  /** The open files that git knows of, which are all but the ignored ones. */
  known: string[]
  /** Below the work tree. */
  uncommitted: string[]
  /** It holds the YAML file or a backup, so the user clones it before any restore. */
  isClonedByHand: boolean
}

export function openInGitFolders({folders, open}: Subject): string[] {
  const gitFolders = [`${folders.workTree}/.git`, folders.gitDirectory, folders.commonDirectory]
  return open.filter((path) => gitFolders.some((folder) => isWithin(folder, path)))
}

/** Whether any of the places is, or holds, one of the `names` in one of the repository's work trees. */
function isAnyAmong(
  places: readonly string[],
  names: readonly string[],
  {workTree, siblings}: RepositoryFolders,
): boolean {
  return [workTree, ...siblings]
    .map(realPath)
    .flatMap((top) => places.flatMap((place) => pathBelow(top, realPath(place)) ?? []))
    .some((below) => names.some((name) => isWithin(below, name)))
}

export async function assess(repository: Repository, subject: Subject, config: Config): Promise<Assessment> {
  const {folders, recording, ownsRefs} = subject
  const open = new Set(subject.open)
  const inGit = openInGitFolders(subject)
  const pathOf = (name: string): string => childPath(folders.workTree, name)
  const [history, changes, tracked] = await Promise.all([
    readHistory(repository),
    readUncommitted(repository),
    repository.checkout.bare ? [] : trackedFiles(repository.git),
  ])
  const uncommitted = [...changes.files, ...changes.links.map(({path}) => path)]
  const trackedNames = tracked.map(({name}) => name)
  const names = [...new Set([...trackedNames, ...uncommitted])]
  const destinations = [...offLimitsOf(config).keys()]
  const isClonedByHand =
    isAnyAmong(destinations, trackedNames, folders) ||
    (history.remotes.length > 0 && isAnyAmong([config.file, ...destinations], names, folders))

  const has = (name: string): boolean => !isClonedByHand && recording?.has(name) === true
  const hasSetup = has(SETUP_FILE) && has(SETUP_FOLDER)
  const changed = new Set(uncommitted)
  const unchanged = tracked.filter(({name}) => open.has(pathOf(name)) && !changed.has(name))
  const isEncrypted = !recording?.unpushed || isClonedByHand || recording.isEncrypted
  const openAt = (path: string): string[] => {
    if (open.has(path)) return [path]
    return isWithin(folders.commonDirectory, path) ? inGit.filter((file) => isWithin(path, file)) : []
  }
  const gaps = [
    ...(has(COMMITS_FILE) && has(BUNDLE_FILE)
      ? []
      : await historyGaps(repository, history, folders, {ownsRefs, commitsOnly: isClonedByHand})),
    ...uncommittedGaps(repository, unsavedAmong(changes, has), folders, (path) => open.has(path)),
    ...(await convertedGaps(repository, unchanged, folders.workTree)),
    ...(await dotGitGaps(repository, history, folders, {files: inGit, ownsRefs, isEncrypted, hasSetup})),
  ]
    .map((gap) => ({...gap, paths: gap.paths.flatMap(openAt)}))
    .filter(({paths}) => paths.length > 0)
  const known = [...names.map(pathOf).filter((path) => open.has(path)), ...inGit]
  return {history, gaps, known, uncommitted, isClonedByHand}
}
