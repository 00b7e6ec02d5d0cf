import {dirname, resolve} from 'node:path'
import {eachAtOnce} from '../../../destinations/each-at-once.js'
import {comparePaths} from '../../../manifest/entry.js'
import {oldHomesOf} from '../../../mappings/homes.js'
import {statIfPresent} from '../../../system/disk.js'
import {errorCode, ifAble, isDiskFull, reasonOf, toFailure} from '../../../system/errors.js'
import {isWithin} from '../../../system/paths.js'
import {Scratch} from '../../../system/scratch.js'
import type {Built, RestoreContext} from '../../section.js'
import {Git} from '../git/git.js'
import {isRepository} from '../git/repository.js'
import {repositoryOf} from '../layout.js'
import {isWorkTreePath, type SavedRepository, savedRepositories} from '../saved.js'
import {buildClone, buildWorktree, hasCommit, type Link, linkWorktree} from './build.js'
import type {Imported} from './commits.js'
import type {RepositoryJob, RepositoryOutcome} from './job.js'
import {Network} from './network.js'
import {hasSavedWork, reportOccupied} from './occupied.js'
import {rescue} from './rescue.js'
import {installSetup, programsIn, withThisHome} from './setup.js'

const CLONES_AT_ONCE = 4
const RETRY = 'Check that you can reach its remote, then run this again: what is cloned already is left alone.'

function mainWorkTreeOf({target, checkout}: RepositoryJob): string | undefined {
  return checkout.worktreeOf === undefined ? undefined : resolve(target, checkout.worktreeOf)
}

/** Brings back all of one label's repositories. One that fails is named, and the others go on. */
class RepositoryRestorer {
  readonly outcomes: RepositoryOutcome[] = []
  /** The stored paths of those that are now here with all their saved work. */
  readonly arrived = new Set<string | undefined>()
  readonly scratch = new Scratch()
  readonly #network: Network
  readonly #jobs = new Map<string, RepositoryJob>()
  readonly #started = new Set<RepositoryJob>()
  /** A linked work tree that is not in here becomes a repository of its own. */
  readonly #links = new Map<RepositoryJob, Link>()

  constructor(readonly context: RestoreContext) {
    this.#network = new Network(context.prompts)
  }

  async restoreAll(): Promise<void> {
    for (const saved of savedRepositories(this.context.backup)) {
      const place = this.context.placeOf(saved.entry)
      if (place === undefined) continue
      const target = dirname(place)
      await this.#load(saved, target).catch((error: unknown) => this.#fail(target, error))
    }
    const jobs = [...this.#jobs.values()].sort((a, b) => (a.target < b.target ? -1 : 1))
    for (const job of jobs) {
      if (this.#started.has(job)) continue
      await this.#restore(job)
      await eachAtOnce(this.#neighboursOf(job, jobs), CLONES_AT_ONCE, (each) => this.#restore(each))
    }
    this.outcomes.sort(comparePaths)
  }

  /** Once their folder is there, the repositories in it need nothing of each other. */
  #neighboursOf({target}: RepositoryJob, jobs: readonly RepositoryJob[]): RepositoryJob[] {
    const folder = dirname(target)
    const isReady = ((ifAble(() => statIfPresent(folder))?.mode ?? 0) & 0o700) === 0o700
    return isReady ? jobs.filter((job) => dirname(job.target) === folder && mainWorkTreeOf(job) === undefined) : []
  }

  async #load(saved: SavedRepository, target: string): Promise<void> {
    if (saved.path !== '' && !isWorkTreePath(saved.path)) throw new Error('its place is inside a .git folder')
    const {signal, prompts, yes} = this.context
    const checkout = await saved.checkout()
    const oldHomes = oldHomesOf(saved.backup.manifest.header)
    const moved = (url: string): string => (/^(?:file:|[/~])/.test(url) ? withThisHome(url, oldHomes) : url)
    const remotes = checkout.remotes.map(({name, url, pushUrls}) => ({
      name,
      url: moved(url),
      pushUrls: pushUrls.map(moved),
    }))
    this.#jobs.set(target, {
      saved,
      checkout: {...checkout, remotes},
      work: checkout.unpushed ? await saved.work() : undefined,
      setup: checkout.setup ? await saved.setup() : undefined,
      oldHomes,
      confirm:
        prompts && !yes ? (question) => this.#network.atTerminal(() => prompts.confirm(question, true)) : undefined,
      target,
      network: this.#network,
      scratch: this.scratch,
      signal,
      isCloned: (place) => this.#jobs.has(place) || isRepository(place),
      tell: (level, message, fix) => this.context.notify({level, path: target, message, fix}),
    })
  }

  #fail(path: string, error: unknown): RepositoryOutcome {
    this.context.signal?.throwIfAborted()
    if (isDiskFull(error) || errorCode(error) === 'DISK_FULL') throw error
    const fix = errorCode(error) === 'GIT_FAILED' ? RETRY : toFailure(error).suggestions[0]
    this.context.notify({level: 'problem', path, message: `it was not cloned: ${reasonOf(error)}`, fix})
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
      if (isWithin(place, target) || place === mainWorkTreeOf(job)) await this.#restore(other)
    }
    try {
      signal?.throwIfAborted()
      const action = await this.#bringBack(job)
      if (action) this.outcomes.push({path: target, action})
    } catch (error) {
      this.#fail(target, error).rescuedTo = await rescue(job, this.context)
    }
    if (!this.#network.hasTerminal) this.context.onBuilt(saved.entry.origin, this.#started.size, this.#jobs.size)
  }

  /** Undefined if it is left to a label that is not being restored. */
  async #bringBack(job: RepositoryJob): Promise<RepositoryOutcome['action'] | undefined> {
    const {context} = this
    const {target, saved} = job
    const copy = (await context.copyOf(`${target}/.git/HEAD`)) ?? (await context.copyOf(`${target}/.git`))
    if (copy && !isRepository(target) && !copy.isRestored) {
      const fix = 'To have it, run this again without --labels.'
      return void job.tell('note', `it is not cloned, as "${copy.label}" has it whole`, fix)
    }
    if (copy?.isRestored && context.dryRun) return 'exists'
    if (!(await context.isFree(target))) {
      if (!isRepository(target) || !(await hasSavedWork(job, copy?.time))) return reportOccupied(job)
      this.arrived.add(saved.path)
      return 'exists'
    }
    const programs = context.dryRun ? programsIn(job) : []
    if (programs.length > 0) job.tell('note', `it would get these hooks and settings: ${programs.join(', ')}`)
    if (!context.dryRun) await this.#create(job)
    this.arrived.add(saved.path)
    return 'cloned'
  }

  async #create(job: RepositoryJob): Promise<void> {
    const link = this.#links.get(job)
    let imported: Imported | undefined = link?.imported
    let links: [RepositoryJob, Link][] = []
    await this.context.createFolder(job.target, async (folder) => {
      if (link) return buildWorktree(folder, mainWorkTreeOf(job) as string, link)
      const git = new Git(folder, job.signal)
      imported = await buildClone(job, git)
      links = await this.#linkWorktrees(job, git)
      await installSetup(job, git)
    })
    for (const [worktree, made] of links) this.#links.set(worktree, made)
    if (!imported?.lost.length) return
    job.tell('problem', `not restored, since the history that they build on is gone: ${imported.lost.join(', ')}`)
    await rescue(job, this.context)
  }

  async #linkWorktrees(main: RepositoryJob, git: Git): Promise<[RepositoryJob, Link][]> {
    const links: [RepositoryJob, Link][] = []
    for (const job of this.#jobs.values()) {
      const joins =
        job !== main && mainWorkTreeOf(job) === main.target && job.checkout.unpushed === main.checkout.unpushed
      if (joins && (await this.context.isFree(job.target)) && (await hasCommit(git)))
        links.push([job, await linkWorktree(job, git)])
    }
    return links
  }
}

export async function restoreAll(context: RestoreContext): Promise<Built> {
  const restorer = new RepositoryRestorer(context)
  try {
    await restorer.restoreAll()
    const {outcomes, arrived} = restorer
    const records = context.backup.manifest.entries.filter((entry) => arrived.has(repositoryOf(entry)))
    const failed = outcomes.filter(({action}) => action === 'failed').map(({path}) => path)
    return {report: {repositories: outcomes}, arrived: records.map(({path}) => path), failed}
  } finally {
    restorer.scratch.remove()
  }
}
