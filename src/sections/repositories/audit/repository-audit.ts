import {syncedFolderOf} from '../../../catalogue/synced-folders.js'
import {lstatIfPresent} from '../../../system/disk.js'
import {childPath, homeDirectory, isWithin, withTilde} from '../../../system/paths.js'
import {shellPath} from '../../../system/shell-words.js'
import {adding, commandFor, commandForLabel, type Finding, firstFew} from '../../finding.js'
import type {AuditContext} from '../../section.js'
import {openRepository} from '../git/repository.js'
import {type Assessment, assess, openInGitFolders, type Subject} from './assessment.js'
import {pushCommand, secretsAmong, wholeOf} from './fixes.js'

/** Gives each open file of one repository its fate. */
export class RepositoryAudit {
  readonly findings: Finding[] = []
  readonly fates = new Map<string, 'pushed' | Finding>()
  readonly #workTree: string
  /** The open files in its git folders. */
  readonly #inGit: string[]

  constructor(
    readonly subject: Subject,
    readonly context: AuditContext,
  ) {
    this.#workTree = subject.folders.workTree
    this.#inGit = openInGitFolders(subject)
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
        this.#reportWhole('is a repository, and nothing can be cloned to the top of a home', this.#inGit)
      return
    }
    const repository = await openRepository(this.#workTree, prefixes, context.signal)
    const assessment = await assess(repository, this.subject, context.config)
    if (assessment.isClonedByHand) this.#settleByHand(assessment)
    else this.#settleByRecords(assessment)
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

  /** Reports what only a copy of the whole repository would save. */
  #reportWhole(message: string, paths: Iterable<string>): void {
    const {config, isLetGo} = this.context
    const whole = wholeOf(this.subject.folders).filter((path) => !isLetGo(path) && lstatIfPresent(path))
    this.#report(message, adding(config, whole), paths)
  }

  #isSettled(path: string): boolean {
    return this.context.takes(path) || this.context.isLetGo(path) || syncedFolderOf(path) !== undefined
  }

  /** The linked work trees that the walk of the home did not come to. */
  #unseenSiblings(): string[] {
    const {folders, ownsRefs} = this.subject
    const isUnseen = (path: string): boolean => !this.context.workTrees.has(path) && !isWithin(homeDirectory(), path)
    return ownsRefs ? folders.siblings.filter((path) => isUnseen(path) && !this.#isSettled(`${path}/.git`)) : []
  }

  /** A repository that a mapping copies is not cloned, so git gives back none of its files, and it needs all its git folders. */
  #checkCopied(): void {
    const {gitDirectory, commonDirectory, alternates} = this.subject.folders
    const gitFolders = [...new Set([gitDirectory, commonDirectory])].filter((folder) =>
      lstatIfPresent(`${folder}/HEAD`),
    )
    const lacking = [
      ...gitFolders
        .filter((folder) => !this.#isSettled(`${folder}/HEAD`))
        .map((path) => `its git folder ${withTilde(path)}`),
      ...alternates.filter((path) => !this.#isSettled(path)).map((path) => `the objects in ${withTilde(path)}`),
      ...this.#unseenSiblings().map((path) => `its linked work tree ${withTilde(path)}`),
    ]
    if (lacking.length === 0 && this.#inGit.length > 0) lacking.push('a part of its .git')
    if (lacking.length > 0) this.#reportWhole(`is copied without ${firstFew(lacking)}`, this.#inGit)
  }

  /** A restore clones it, and adds what its records hold. */
  #settleByRecords({history, gaps, known}: Assessment): void {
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
      this.#reportWhole(message(`${cause}, so it would not be cloned`), known)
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
    if (needsCopy) this.#reportWhole(words, paths)
    else if (gaps.length > 0) this.#report(words, backup, paths)
    else if (!recording.isStored && recording.isSound) this.#report('is not in the backup yet', backup, known)
  }

  /** It must be cloned before a restore can start, so only what is pushed comes back, and its records are of no use. */
  #settleByHand({history, gaps, known, uncommitted}: Assessment): void {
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
