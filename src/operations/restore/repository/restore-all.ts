import {dirname, resolve} from 'node:path'
import {Git} from '../../../sections/repositories/git.js'
import {FILES_FOLDER} from '../../../sections/repositories/layout.js'
import {isWorkTreePath, type SavedRepository, savedRepositories} from '../../../sections/repositories/saved.js'
import {lstatIfPresent, namesIn, statIfPresent} from '../../../system/disk.js'
import {errorCode, reasonOf, toFailure} from '../../../system/errors.js'
import {hashFiles} from '../../../system/hash-files.js'
import {childPath, isWithin, pathBelow, withTilde} from '../../../system/paths.js'
import {Scratch} from '../../../system/scratch.js'
import {shellPath, shellWord} from '../../../system/shell-words.js'
import type {LabelRun} from '../../run.js'
import {buildClone, buildRescue, buildWorktree, holdsOwnWork} from './build.js'
import {hasHistory} from './commits.js'
import type {RepositoryJob, RepositoryOutcome, RepositoryRequest} from './job.js'

type Action = RepositoryOutcome['action']

const RESCUE_SUFFIX = '.unpushed'

/** Whether a repository that was here already has the commits and files that the backup saved for it. */
async function hasSavedWork({saved, work, target, signal}: RepositoryJob): Promise<boolean> {
  if (!work) return true
  const ids = [...work.commits.refs, ...work.commits.stashes].map(({id}) => id)
  if ('commit' in work.commits.head) ids.push(work.commits.head.commit)
  if (!(await hasHistory(new Git(target, signal), ids))) return false
  const files = work.changes.files.map((name) => ({name, source: childPath(target, name), size: 0}))
  const reads = await hashFiles(files, {signal})
  return files.every(({name}, number) => {
    const read = reads[number]
    return read && 'sha256' in read && read.sha256 === saved.file(`${FILES_FOLDER}/${name}`)?.sha256
  })
}

class Restoration {
  readonly outcomes: RepositoryOutcome[] = []
  readonly scratch = new Scratch()
  readonly #waiting = new Map<string, SavedRepository>()
  readonly #cloned = new Map<string, RepositoryJob>()

  constructor(
    readonly run: LabelRun,
    readonly request: RepositoryRequest,
  ) {
    for (const saved of savedRepositories(request.backup)) {
      const place = request.placeOf(saved.entry)
      if (place !== undefined) this.#waiting.set(dirname(place), saved)
    }
  }

  async restoreAll(): Promise<void> {
    for (const target of [...this.#waiting.keys()].sort()) await this.#restore(target)
  }

  async #restore(target: string): Promise<void> {
    const saved = this.#waiting.get(target)
    if (!saved) return
    this.#waiting.delete(target)
    // A repository must be there before any that lies inside it.
    for (const outer of [...this.#waiting.keys()].filter((place) => isWithin(place, target))) await this.#restore(outer)
    const {signal, prompts, onProgress} = this.run.options
    const tell: RepositoryJob['tell'] = (level, message, fix) => this.run.notify({level, path: target, message, fix})
    let job: RepositoryJob | undefined
    let action: Action = 'failed'
    try {
      signal?.throwIfAborted()
      if (saved.path !== '' && !isWorkTreePath(saved.path)) throw new Error('its place is inside a .git folder')
      const checkout = await saved.checkout()
      const work = checkout.unpushed ? await saved.work() : undefined
      job = {saved, checkout, work, target, interactive: prompts !== undefined, scratch: this.scratch, signal, tell}
      action = await this.#place(job)
    } catch (error) {
      signal?.throwIfAborted()
      if (errorCode(error) === 'DISK_FULL') throw error
      const retry = 'Check that you can reach its remote, then run this again: what is cloned already is left alone.'
      const fix = errorCode(error) === 'GIT_FAILED' ? retry : toFailure(error).suggestions[0]
      tell('problem', `it was not cloned: ${reasonOf(error)}`, fix)
      if (job) await this.#rescue(job)
    }
    this.outcomes.push({path: target, action})
    const [files, totalFiles] = [this.outcomes.length, this.outcomes.length + this.#waiting.size]
    onProgress?.({
      label: this.run.label.name,
      origin: saved.entry.origin,
      phase: 'restoring',
      files,
      totalFiles,
      bytes: 0,
    })
  }

  async #place(job: RepositoryJob): Promise<Action> {
    const {target, checkout} = job
    const present = lstatIfPresent(target)
    if (present && !(present.isDirectory() && namesIn(target).length === 0)) return this.#leaveAlone(job)
    if (this.request.dryRun) return 'cloned'
    const main = await this.#mainOf(job)
    let lost: string[] = []
    try {
      await this.request.createFolder(target, async (folder) => {
        lost = main ? await buildWorktree(job, folder, main) : await buildClone(job, folder)
      })
      await main?.bytes(['worktree', 'repair', '--', target])
    } finally {
      await main?.run(['worktree', 'prune'])
    }
    if (!main) this.#cloned.set(target, job)
    if (lost.length > 0) {
      job.tell('problem', `not restored, since the history that they build on is gone: ${lost.join(', ')}`)
      await this.#rescue(job)
    }
    if (!checkout.bare) await this.#settleSubmodules(job)
    return 'cloned'
  }

  /** The clone that a linked work tree can join. Without one it becomes a repository of its own. */
  async #mainOf({target, checkout, signal}: RepositoryJob): Promise<Git | undefined> {
    if (checkout.worktreeOf === undefined || !target.isWellFormed()) return undefined
    const place = resolve(target, checkout.worktreeOf)
    await this.#restore(place)
    const main = this.#cloned.get(place)
    if (!main || main.checkout.unpushed !== checkout.unpushed) return undefined
    const git = new Git(place, signal)
    return (await git.succeeds(['rev-parse', '--verify', '--quiet', 'HEAD'])) ? git : undefined
  }

  /** A submodule is cloned as any repository is; the one around it only has to be told. */
  async #settleSubmodules({target, signal, tell}: RepositoryJob): Promise<void> {
    const outer = [...this.#cloned.keys()].findLast((place) => place !== target && isWithin(place, target))
    if (outer && lstatIfPresent(`${outer}/.gitmodules`)) {
      await new Git(outer, signal).run(['submodule', '--quiet', 'init', '--', pathBelow(outer, target) as string])
    }
    if (!lstatIfPresent(`${target}/.gitmodules`)) return
    const listed = await new Git(target, signal).run(['config', '-f', '.gitmodules', '--get-regexp', '\\.path$'])
    const paths = [...listed.stdout.toString().matchAll(/\.path (.+)/g)].map((match) => match[1] as string)
    const absent = paths.filter((path) => isWorkTreePath(path) && !this.#waiting.has(childPath(target, path)))
    if (absent.length === 0) return
    const fix = `git -C ${shellPath(target)} submodule update --init --recursive -- ${absent.map(shellWord).join(' ')}`
    tell('note', 'it has submodules that the backup does not list', `To fetch them: ${fix}`)
  }

  async #leaveAlone(job: RepositoryJob): Promise<Action> {
    const {target, tell} = job
    const isRepository = statIfPresent(`${target}/.git`) !== undefined
    const fix = `Move it aside, then run this again: mv ${shellPath(target)} ${shellPath(`${target}.old`)}`
    if (!isRepository) tell('problem', 'it was not cloned: something that is no repository is in its place', fix)
    else if (!(await hasSavedWork(job))) {
      tell('warning', 'this repository is here already and is left alone, but the backup has work that it lacks', fix)
    }
    return 'exists'
  }

  async #rescue(job: RepositoryJob): Promise<void> {
    const {work, target, tell} = job
    if (!work || !holdsOwnWork(work) || this.request.dryRun) return
    const folder = target + RESCUE_SUFFIX
    try {
      if (!lstatIfPresent(folder)) await this.request.createFolder(folder, (built) => buildRescue(job, work, built))
      const how = work.commits.bundledCommits
        ? ' Any clone that has the older history can fetch from commits.bundle.'
        : ''
      tell('warning', `its unpushed work is in ${withTilde(folder)}`, `Uncommitted files are in files/ there.${how}`)
    } catch (error) {
      job.signal?.throwIfAborted()
      tell('problem', `its unpushed work stays in the backup, as it could not be put beside it: ${reasonOf(error)}`)
    }
  }
}

export async function restoreAll(run: LabelRun, request: RepositoryRequest): Promise<RepositoryOutcome[]> {
  const restoration = new Restoration(run, request)
  try {
    await restoration.restoreAll()
    return restoration.outcomes
  } finally {
    restoration.scratch.remove()
  }
}
