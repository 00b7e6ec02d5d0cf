import {syncedFolderOf} from '../../../catalogue/synced-folders.js'
import {lstatIfPresent, realPath} from '../../../system/disk.js'
import {childPath, homeDirectory, isWithin, pathBelow, withTilde} from '../../../system/paths.js'
import {shellPath} from '../../../system/shell-words.js'
import {adding, commandFor, commandForLabel, type Finding, firstFew} from '../../finding.js'
import type {AuditContext} from '../../section.js'
import {offLimitsOf} from '../../shared/off-limits.js'
import {type History, readHistory} from '../git/history.js'
import {openRepository, type Repository} from '../git/repository.js'
import {readUncommitted} from '../git/work-tree.js'
import {BUNDLE_FILE, COMMITS_FILE, SETUP_FILE, SETUP_FOLDER} from '../layout.js'
import {dotGitGaps} from './dot-git-gaps.js'
import {convertedGaps, trackedFiles, uncommittedGaps, unsavedAmong} from './file-gaps.js'
import {pushCommand, secretsAmong, wholeOf} from './fixes.js'
import type {Gap} from './gap.js'
import {historyGaps} from './history-gaps.js'
import type {Parts} from './parts.js'
import type {Recording} from './records.js'

export interface Subject {
  parts: Parts
  /** The files of its work tree and git folders that nothing accounts for, but for those of other repositories. */
  open: readonly string[]
  recording: Recording | undefined
  /** It answers for the common git folder, which linked work trees share. */
  ownsRefs: boolean
}

/** What git says of a repository that no mapping copies. */
interface Survey {
  history: History
  gaps: Gap[]
  /** The open files that git has a word on, which are all but the ignored ones. */
  known: string[]
  /** Below the work tree. */
  uncommitted: string[]
}

/** Gives each open file of one repository its fate. */
export class RepositoryAudit {
  readonly findings: Finding[] = []
  readonly fates = new Map<string, 'pushed' | Finding>()
  readonly #workTree: string
  readonly #inGit: string[]

  constructor(
    readonly subject: Subject,
    readonly context: AuditContext,
  ) {
    const {workTree, gitDirectory, commonDirectory} = subject.parts
    const folders = [`${workTree}/.git`, gitDirectory, commonDirectory]
    this.#workTree = workTree
    this.#inGit = subject.open.filter((path) => folders.some((folder) => isWithin(folder, path)))
  }

  /** `prefixes` come from `rewrittenPrefixes`. Throws if git cannot read the repository. */
  async check(prefixes: readonly string[] | undefined): Promise<void> {
    const {context} = this
    const dotGit = `${this.#workTree}/.git`
    const isCopied = context.takes(lstatIfPresent(dotGit)?.isDirectory() ? `${dotGit}/HEAD` : dotGit)
    if (isCopied) return this.#checkCopied()
    if (this.subject.open.length === 0) return
    if (this.#workTree === homeDirectory()) {
      if (this.#inGit.length > 0)
        this.#addWhole('is a repository, and nothing can be cloned to the top of a home', this.#inGit)
      return
    }
    const repository = await openRepository(this.#workTree, prefixes, context.signal)
    const {survey, isClonedByHand} = await this.#survey(repository)
    if (isClonedByHand) this.#settleByHand(survey)
    else this.#settleByRecords(survey)
  }

  #report(message: string, fix: string | Pick<Finding, 'fix' | 'paths'>, paths: Iterable<string>): void {
    const finding: Finding = {
      kind: 'repository',
      path: this.#workTree,
      message,
      ...(typeof fix === 'string' ? {fix} : fix),
    }
    this.findings.push(finding)
    for (const path of paths) this.fates.set(path, finding)
  }

  #addWhole(message: string, paths: Iterable<string>): void {
    const {config, isLetGo} = this.context
    const whole = wholeOf(this.subject.parts).filter((path) => !isLetGo(path) && lstatIfPresent(path))
    this.#report(message, adding(config, whole), paths)
  }

  #isSettled(path: string): boolean {
    return this.context.takes(path) || this.context.isLetGo(path) || syncedFolderOf(path) !== undefined
  }

  /** The linked work trees that the walk of the home did not come to. */
  #unseenSiblings(): string[] {
    const {parts, ownsRefs} = this.subject
    const isUnseen = (path: string): boolean => !this.context.workTrees.has(path) && !isWithin(homeDirectory(), path)
    return ownsRefs ? parts.siblings.filter((path) => isUnseen(path) && !this.#isSettled(`${path}/.git`)) : []
  }

  /** It is not cloned, so it needs all of its git folders, and any file of its work tree that is open stays so. */
  #checkCopied(): void {
    const {gitDirectory, commonDirectory, alternates} = this.subject.parts
    const folders = [...new Set([gitDirectory, commonDirectory])].filter((folder) => lstatIfPresent(`${folder}/HEAD`))
    const lacking = [
      ...folders
        .filter((folder) => !this.#isSettled(`${folder}/HEAD`))
        .map((path) => `its git folder ${withTilde(path)}`),
      ...alternates.filter((path) => !this.#isSettled(path)).map((path) => `the objects in ${withTilde(path)}`),
      ...this.#unseenSiblings().map((path) => `its linked work tree ${withTilde(path)}`),
    ]
    if (lacking.length === 0 && this.#inGit.length > 0) lacking.push('a part of its .git')
    if (lacking.length > 0) this.#addWhole(`is copied without ${firstFew(lacking)}`, this.#inGit)
  }

  /** The YAML file and the destinations, as far as they are in one of its work trees and not ignored by git. */
  #ownPlaces(names: readonly string[]): {file: boolean; destination: boolean} {
    const workTrees = [this.#workTree, ...this.subject.parts.siblings].map(realPath)
    const holds = (path: string): boolean =>
      workTrees
        .flatMap((workTree) => pathBelow(workTree, realPath(path)) ?? [])
        .some((below) => names.some((name) => isWithin(below, name)))
    const {config} = this.context
    return {file: holds(config.file), destination: [...offLimitsOf(config).keys()].some(holds)}
  }

  async #survey(repository: Repository): Promise<{survey: Survey; isClonedByHand: boolean}> {
    const {parts, recording, ownsRefs} = this.subject
    const open = new Set(this.subject.open)
    const pathOf = (name: string): string => childPath(this.#workTree, name)
    const [history, changes, tracked] = await Promise.all([
      readHistory(repository),
      readUncommitted(repository),
      repository.checkout.bare ? [] : trackedFiles(repository.git),
    ])
    const uncommitted = [...changes.files, ...changes.links.map(({path}) => path)]
    const names = [...new Set([...tracked.map(({name}) => name), ...uncommitted])]
    const holds = this.#ownPlaces(names)
    const hasRemote = history.remotes.length > 0
    const isCommitted = this.#ownPlaces(tracked.map(({name}) => name)).destination
    const isClonedByHand = isCommitted || (hasRemote && (holds.file || holds.destination))
    const has = (name: string): boolean => !isClonedByHand && recording?.has(name) === true
    const hasSetup = has(SETUP_FILE) && has(SETUP_FOLDER)
    const changed = new Set(uncommitted)
    const unchanged = tracked.filter(({name}) => open.has(pathOf(name)) && !changed.has(name))
    const isEncrypted = !recording?.unpushed || isClonedByHand || recording.isEncrypted
    const gaps = [
      ...(has(COMMITS_FILE) && has(BUNDLE_FILE)
        ? []
        : await historyGaps(repository, history, parts, {ownsRefs, commitsOnly: isClonedByHand})),
      ...uncommittedGaps(repository, unsavedAmong(changes, has), parts, (path) => open.has(path)),
      ...(await convertedGaps(repository, unchanged, this.#workTree)),
      ...(await dotGitGaps(repository, history, parts, {files: this.#inGit, ownsRefs, isEncrypted, hasSetup})),
    ]
      .map((gap) => ({...gap, paths: this.#openAmong(gap.paths, open)}))
      .filter(({paths}) => paths.length > 0)
    const known = [...names.map(pathOf).filter((path) => open.has(path)), ...this.#inGit]
    return {survey: {history, gaps, known, uncommitted}, isClonedByHand}
  }

  #openAmong(paths: readonly string[], open: ReadonlySet<string>): string[] {
    const isInGit = (path: string): boolean => isWithin(this.subject.parts.commonDirectory, path)
    return paths.flatMap((path) =>
      open.has(path) ? path : isInGit(path) ? this.#inGit.filter((file) => isWithin(path, file)) : [],
    )
  }

  #settleByRecords({history, gaps, known}: Survey): void {
    const {recording} = this.subject
    const {config} = this.context
    const outside = this.#unseenSiblings().map((path) => `its linked work tree ${withTilde(path)}`)
    const named = gaps.map(({what}) => what).filter((what) => outside.length === 0 || !what.startsWith('the linked'))
    const lacking = [...named, ...outside].filter(Boolean).join(', ')
    const hasRemote = history.pushed.length > 0
    const why = hasRemote ? 'not pushed or saved' : 'no remote off this machine; not saved'
    const message = (otherwise: string): string => (lacking ? `${why}: ${lacking}` : otherwise)
    if (!recording || (history.remotes.length === 0 && !recording.unpushed)) {
      const cause = recording ? 'it has no remote off this machine' : 'no label records it'
      this.#addWhole(message(`${cause}, so it would not be cloned`), known)
      return
    }
    const [label = '', ...others] = recording.labels
    const backup = others.length > 0 ? commandFor(config, 'backup') : commandForLabel(config, 'backup', label)
    // What is wrong with such a backup has a finding of its own, so this one is not listed.
    const unsound: Finding = {
      kind: 'repository',
      path: this.#workTree,
      message: 'its backup is not safe yet',
      fix: backup,
    }
    for (const path of known) this.fates.set(path, recording.isSound && recording.isStored ? 'pushed' : unsound)
    const paths = gaps.flatMap((gap) => gap.paths)
    const needsCopy = outside.length > 0 || gaps.some(({isCarried}) => !(isCarried && recording.unpushed))
    const words = message(`${why}: the commit that is checked out`)
    if (needsCopy) this.#addWhole(words, paths)
    else if (gaps.length > 0) this.#report(words, backup, paths)
    else if (!recording.isStored && recording.isSound) this.#report('is not in the backup yet', backup, known)
  }

  /** The repository that a restore starts from is there before it, so no record of it is of use. */
  #settleByHand({history, gaps, known, uncommitted}: Survey): void {
    const workTree = this.#workTree
    const {config, isLetGo} = this.context
    for (const path of known) this.fates.set(path, 'pushed')
    const pushable = gaps.filter(({push, commit}) => push ?? commit)
    const committable = pushable.flatMap(({commit}) => commit ?? [])
    const secrets = secretsAmong(workTree, committable)
    const toPush = pushable.filter(({commit}) => !commit || commit.length > secrets.length)
    if (toPush.length > 0 || history.remotes.length === 0) {
      const {head, remotes} = history
      const leftOut = [...secrets, ...uncommitted.filter((name) => isLetGo(childPath(workTree, name)))]
      const fix = pushCommand(workTree, toPush, remotes, {branch: 'branch' in head ? head.branch : undefined, leftOut})
      const what = toPush.flatMap((gap) => gap.what || []).join(', ') || 'the commit that is checked out'
      const paths = remotes.length > 0 ? toPush.flatMap((gap) => gap.paths) : known
      this.#report(remotes.length > 0 ? `not pushed: ${what}` : 'has no remote off this machine', fix, paths)
    }
    const others = gaps.filter((gap) => !pushable.includes(gap))
    const paths = [...others.flatMap((gap) => gap.paths), ...secrets.map((name) => childPath(workTree, name))]
    const what = [...others.map((gap) => gap.what), ...secrets].join(', ')
    if (paths.length > 0) this.#report(`a clone would lack ${what}`, adding(config, paths), paths)
    // A copy of one would need a copy of the git folder, which holds the backup.
    for (const path of this.#unseenSiblings()) {
      const fix = `git -C ${shellPath(workTree)} worktree move ${shellPath(path)} ~`
      this.#report(`its linked work tree ${path} is outside the home, where it is not checked`, fix, [])
    }
  }
}
