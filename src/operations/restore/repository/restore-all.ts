import {dirname, resolve} from 'node:path'
import {Git} from '../../../sections/repositories/git/git.js'
import {isWorkTreePath, type SavedRepository, savedRepositories} from '../../../sections/repositories/saved.js'
import {errorCode, isDiskFull, reasonOf, toFailure} from '../../../system/errors.js'
import {isWithin} from '../../../system/paths.js'
import {Scratch} from '../../../system/scratch.js'
import type {LabelRun} from '../../shared/run.js'
import {buildClone, buildWorktree, hasCommit, type Link, linkWorktree} from './build.js'
import type {Imported} from './commits.js'
import type {RepositoryJob, RepositoryOutcome, RepositoryRequest} from './job.js'
import {reportOccupied, rescue} from './leftovers.js'
import {Network} from './network.js'

const RETRY = 'Check that you can reach its remote, then run this again: what is cloned already is left alone.'

function mainOf({target, checkout}: RepositoryJob): string | undefined {
  return checkout.worktreeOf === undefined ? undefined : resolve(target, checkout.worktreeOf)
}

class Cloning {
  readonly outcomes: RepositoryOutcome[] = []
  readonly scratch = new Scratch()
  readonly #network: Network
  readonly #jobs = new Map<string, RepositoryJob>()
  readonly #started = new Set<RepositoryJob>()
  /** A linked work tree that is not in here becomes a repository of its own. */
  readonly #links = new Map<RepositoryJob, Link>()

  constructor(
    readonly run: LabelRun,
    readonly request: RepositoryRequest,
  ) {
    this.#network = new Network(run.options.prompts)
  }

  async restoreAll(): Promise<void> {
    for (const saved of savedRepositories(this.request.backup)) {
      const place = this.request.placeOf(saved.entry)
      if (place === undefined) continue
      const target = dirname(place)
      await this.#load(saved, target).catch((error: unknown) => this.#fail(target, error))
    }
    for (const target of [...this.#jobs.keys()].sort()) await this.#restore(this.#jobs.get(target))
  }

  async #load(saved: SavedRepository, target: string): Promise<void> {
    if (saved.path !== '' && !isWorkTreePath(saved.path)) throw new Error('its place is inside a .git folder')
    const {signal} = this.run.options
    const checkout = await saved.checkout()
    this.#jobs.set(target, {
      saved,
      checkout,
      work: checkout.unpushed ? await saved.work() : undefined,
      target,
      network: this.#network,
      scratch: this.scratch,
      signal,
      isCloned: (place) => this.#jobs.has(place),
      tell: (level, message, fix) => this.run.notify({level, path: target, message, fix}),
    })
  }

  #fail(path: string, error: unknown): RepositoryOutcome {
    this.run.options.signal?.throwIfAborted()
    if (isDiskFull(error) || errorCode(error) === 'DISK_FULL') throw error
    const fix = errorCode(error) === 'GIT_FAILED' ? RETRY : toFailure(error).suggestions[0]
    this.run.notify({level: 'problem', path, message: `it was not cloned: ${reasonOf(error)}`, fix})
    const outcome: RepositoryOutcome = {path, action: 'failed'}
    this.outcomes.push(outcome)
    return outcome
  }

  async #restore(job: RepositoryJob | undefined): Promise<void> {
    if (!job || this.#started.has(job)) return
    this.#started.add(job)
    const {target, saved, signal} = job
    // A repository comes before any that lies inside it, and before its linked work trees.
    for (const [place, other] of this.#jobs) {
      if (isWithin(place, target) || place === mainOf(job)) await this.#restore(other)
    }
    try {
      signal?.throwIfAborted()
      const action = this.request.isFree(target) ? 'cloned' : await reportOccupied(job)
      if (action === 'cloned' && !this.request.dryRun) await this.#create(job)
      this.outcomes.push({path: target, action})
    } catch (error) {
      this.#fail(target, error).rescuedTo = await rescue(job, this.request)
    }
    if (this.#network.hasTerminal) return
    const counts = {files: this.#started.size, totalFiles: this.#jobs.size, bytes: 0}
    this.run.options.onProgress?.({
      label: this.run.label.name,
      origin: saved.entry.origin,
      phase: 'cloning',
      ...counts,
    })
  }

  async #create(job: RepositoryJob): Promise<void> {
    const link = this.#links.get(job)
    let imported: Imported | undefined = link?.imported
    let links: [RepositoryJob, Link][] = []
    await this.request.createFolder(job.target, async (folder) => {
      if (link) return buildWorktree(job, folder, mainOf(job) as string, link)
      const git = new Git(folder, job.signal)
      imported = await buildClone(job, git)
      links = await this.#linkWorktrees(job, git)
    })
    for (const [worktree, made] of links) this.#links.set(worktree, made)
    if (!imported?.lost.length) return
    job.tell('problem', `not restored, since the history that they build on is gone: ${imported.lost.join(', ')}`)
    await rescue(job, this.request)
  }

  async #linkWorktrees(main: RepositoryJob, git: Git): Promise<[RepositoryJob, Link][]> {
    const links: [RepositoryJob, Link][] = []
    for (const job of this.#jobs.values()) {
      const joins = job !== main && mainOf(job) === main.target && job.checkout.unpushed === main.checkout.unpushed
      if (joins && this.request.isFree(job.target) && (await hasCommit(git)))
        links.push([job, await linkWorktree(job, git)])
    }
    return links
  }
}

export async function restoreAll(run: LabelRun, request: RepositoryRequest): Promise<RepositoryOutcome[]> {
  const cloning = new Cloning(run, request)
  try {
    await cloning.restoreAll()
    return cloning.outcomes
  } finally {
    cloning.scratch.remove()
  }
}
