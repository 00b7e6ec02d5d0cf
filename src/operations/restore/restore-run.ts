import type {Config} from '../../config/types.js'
import {noteMovedFolders} from '../../ledger/moved-folders.js'
import type {Entry} from '../../manifest/entry.js'
import {sourcePathOf} from '../../mappings/roots.js'
import type {RestoreContext, RestoreWish, Section, SectionReports} from '../../sections/section.js'
import {SECTIONS, sectionOf} from '../../sections/table.js'
import {lstatIfAble, realPath} from '../../system/disk.js'
import {only} from '../../system/long-lists.js'
import type {Notice, Prompts} from '../../system/notice.js'
import {childPath} from '../../system/paths.js'
import {isFolder} from '../../system/places.js'
import {statePath} from '../../system/state.js'
import type {JournalWriter} from '../shared/journal/journal.js'
import {type BackupFacts, factsOf} from '../shared/latest-backup.js'
import type {RunOptions} from '../shared/run.js'
import {Shortfalls} from '../shared/shortfalls.js'
import type {InstallOptions} from '../shared/todo/install.js'
import {type Agreements, agreementsOf} from './agreements.js'
import {PlanWriter} from './apply.js'
import {noteCircumstances} from './circumstances.js'
import {diffOf} from './diff.js'
import {earlierCopies} from './earlier-copies.js'
import {putBackTimes} from './finisher.js'
import type {LabelRestore} from './label-restore.js'
import type {Mentions} from './moving-home.js'
import {spareOpenDatabases} from './open-databases.js'
import {type OtherSystem, otherSystemOf} from './other-system.js'
import {PlannedLinks} from './planned-links.js'
import {Planner} from './planner.js'
import {ProtectedPlaces} from './protected-places.js'
import {askToReplace, spareNewerWork} from './replacing.js'
import {requireRoomFor} from './room.js'
import {type Action, changesDisk, type Part, type RestorePlan, type Step, stepsWhere, type TargetRoot} from './step.js'

export interface RestoreOptions extends RunOptions, RestoreWish, InstallOptions {
  /** Mappings, repositories and app-config, with the old home rewritten in settings and in git's own files. */
  all?: boolean
  /** Replace files that differ without asking, which is also what happens when there are no `prompts`. */
  overwrite?: boolean
  keepExisting?: boolean
  dryRun?: boolean
  /** A vault's snapshot id, or a date. */
  at?: string
  /** False installs a mirror's copies even if they have been edited. */
  verify?: boolean
  /** Rewrite the old home in every restored text file. */
  rewriteHome?: boolean
  /** Accept a config that was saved in the backup, and all that `install` offers, without asking. */
  yes?: boolean
}

/** For a caller that needs no list of half a million new files: `unlisted` then counts them. */
export type CommandOptions = RestoreOptions & {onlyCountNew?: boolean}

export interface RestoreChange {
  action: Exclude<Action, 'same'>
  type: 'file' | 'directory' | 'symlink'
  /** On this machine. */
  target: string
  /** In a dry run, for a text file that differs: unified diff hunks from what is here to what the backup holds. */
  diff?: string
}

export interface RestoreDetails extends SectionReports {
  backup: BackupFacts
  changes: RestoreChange[]
  /** With `onlyCountNew`, how many files and links were created. `changes` then has nothing that was. */
  unlisted?: number
  /** Files and links that were right already. */
  unchanged: number
  /** Restored text files that mention an old home directory, and whether they were rewritten. */
  oldHome: {
    homes: readonly string[]
    files: string[]
    rewritten: boolean
    /** Where `files` were rewritten, the others that mention it: documents, and what git tracks. */
    left: string[]
  }
  /** Only for a backup that was made on macOS and is restored on Linux, or the other way round. */
  otherSystem?: OtherSystem
}

/** The course of one restore across all its labels: plan, ask, apply, and tell what came of it. */
export class RestoreRun {
  /** What concerns no one label. */
  readonly notices: Notice[] = []
  readonly #parts: readonly LabelRestore[]
  readonly #protectedPlaces: ProtectedPlaces
  readonly #shortfalls = new Shortfalls()
  readonly #steps: Step[][] = []
  /** The real paths of the files that a section picked out as settings. */
  readonly #settingsFiles = new Set<string>()
  /** Entries of later sections that were planned with an earlier one, which has the same file. */
  readonly #plannedEarly = new Set<Entry>()
  readonly #agreements = new Map<Part, Agreements>()
  readonly #rewrittenEarly: Step[] = []
  /** Undefined until the person has been asked. */
  #mayReplace: boolean | undefined

  constructor(
    config: Config,
    parts: readonly LabelRestore[],
    readonly journal: JournalWriter,
    readonly options: CommandOptions,
  ) {
    // Where two labels hold one file with one time, the first to be planned wins.
    this.#parts = parts.toSorted((a, b) => b.backup.manifest.header.time.localeCompare(a.backup.manifest.header.time))
    this.#protectedPlaces = new ProtectedPlaces(
      {
        ...config,
        labels: config.labels.map((label) => parts.find((part) => part.label.name === label.name)?.label ?? label),
      },
      options.to === undefined,
    )
    this.#mayReplace = options.keepExisting
      ? false
      : options.overwrite || options.dryRun || !options.prompts || undefined
  }

  get hasChangedFiles(): boolean {
    return this.#parts.some(({changed}) => changed.some((step) => changesDisk(step) && step.entry?.type === 'file'))
  }

  async run(): Promise<void> {
    const {options} = this
    for (const part of this.#parts) {
      noteCircumstances(part, options)
      const agreements = await part.run.attempt(() => agreementsOf(part, options.at))
      if (agreements) this.#agreements.set(part, agreements)
    }
    const waiting: Section[] = []
    for (const [index, section] of SECTIONS.entries()) {
      if (section.builder?.isWanted(options)) {
        await this.#restoreSections(
          waiting.splice(0),
          SECTIONS.slice(index).filter((each) => each.writesFiles(options)),
        )
        await this.#moveHomeForCloning()
        for (const part of this.#parts) await this.#build(part, section)
      }
      if (section.writesFiles(options)) waiting.push(section)
    }
    await this.#restoreSections(waiting, [])

    this.#shortfalls.report((notice) => this.notices.push(notice))
    const steps = ([] as Step[]).concat(...this.#steps.splice(0))
    for (const each of options.dryRun ? [] : this.#agreements.values()) each.give(steps, this.journal.id)
    const {rewritten, left} = await this.#moveHome(steps)
    rewritten.push(...this.#rewrittenEarly)
    if (options.repos && this.journal.isStarted) putBackTimes(steps)
    for (const part of this.#parts) {
      const isOwn = (step: Step): boolean => step.part === part && !step.failed
      await part.run.attempt(() =>
        this.#conclude(part, only(steps, isOwn), {rewritten: rewritten.filter(isOwn), left: left.filter(isOwn)}),
      )
    }
  }

  async #moveHomeForCloning(): Promise<void> {
    const {all, rewriteHome, dryRun, to} = this.options
    if (!(all || rewriteHome) || dryRun || to !== undefined) return
    const {moveHomeForCloning} = await import('./moving-home.js')
    this.#rewrittenEarly.push(...(await moveHomeForCloning(this.#steps.flat(), this.journal)))
  }

  async #moveHome(steps: readonly Step[]): Promise<Mentions> {
    if (!steps.some((step) => step.mayMentionHome)) return {rewritten: [], left: []}
    const {all, rewriteHome, dryRun, to} = this.options
    const scope = dryRun ? 'none' : rewriteHome ? 'all' : all ? 'settings' : 'none'
    const {moveHome} = await import('./moving-home.js')
    return moveHome(steps, {
      scope,
      inPlace: to === undefined,
      settingsFiles: this.#settingsFiles,
      journal: this.journal,
    })
  }

  async #contextOf(part: LabelRestore): Promise<RestoreContext> {
    const {contextFor} = await import('./section-context.js')
    return contextFor(part, this.#parts, this.#protectedPlaces, this.journal, this.options)
  }

  async #build(part: LabelRestore, {builder}: Section): Promise<void> {
    const built = await part.run.attempt(async () => builder?.build(await this.#contextOf(part)))
    Object.assign(part.built.report, built?.report)
    part.built.arrived = part.built.arrived.concat(built?.arrived ?? [])
    part.built.failed.push(...(built?.failed ?? []))
  }

  /** Also gives the sizes of the files that the `later` sections will add, by their places. */
  async #plan(sections: readonly Section[], later: readonly Section[]): Promise<[RestorePlan, Map<string, number>]> {
    const planner = new Planner(this.#protectedPlaces, this.#mayReplace === false)
    const parts = this.#parts.filter((part) => !part.run.outcome.error)
    const links = new PlannedLinks(planner, parts, sections, this.#protectedPlaces)
    for (const part of parts)
      for (const placed of part.toPlan(sections)) if (!this.#plannedEarly.has(placed.entry)) links.add(part, placed)
    links.finish()
    const toCome = this.#lookAhead(planner, parts, later)
    const plan = await planner.finish()
    plan.leaves.unshift(...earlierCopies(plan, parts))
    for (const each of this.#agreements.values()) await each.markEditedHere(plan)
    return [plan, toCome]
  }

  /** A file that a later section has too is settled now, as between labels, so that it is written once. */
  #lookAhead(planner: Planner, parts: readonly LabelRestore[], later: readonly Section[]): Map<string, number> {
    const toCome = new Map<string, number>()
    const realRoots = new Map<TargetRoot, string>()
    for (const part of later.length > 0 ? parts : []) {
      for (const {entry, target} of part.placed(later, 'file')) {
        const {root, relativePath} = target
        if (!realRoots.has(root)) realRoots.set(root, realPath(root.from))
        const path = childPath(realRoots.get(root) as string, relativePath)
        if (sectionOf(entry).holdsSettings) this.#settingsFiles.add(path)
        if (planner.hasStepAt(path)) {
          planner.add(part, entry, root, relativePath)
          this.#plannedEarly.add(entry)
        } else if (entry.type === 'file') toCome.set(path, entry.size - (entry.holes ?? 0))
      }
    }
    return toCome
  }

  /** Plans and writes one stage. The `later` sections wait for the repositories to be cloned. */
  async #restoreSections(sections: readonly Section[], later: readonly Section[]): Promise<void> {
    const {dryRun = false, verify = true} = this.options
    const checkpoints = this.#parts.map((part) => part.checkpoint())
    let [plan, toCome] = await this.#plan(sections, later)
    const replaced = stepsWhere(plan, (step) => step.action === 'replace' && !step.editedHere)
    if (this.#mayReplace === undefined && replaced.length > 0) {
      this.#mayReplace = await askToReplace(this.options.prompts as Prompts, replaced)
      if (!this.#mayReplace) {
        for (const goBack of checkpoints) goBack()
        ;[plan, toCome] = await this.#plan(sections, later)
      }
    }
    await spareOpenDatabases(plan, this.options)
    await spareNewerWork(plan, (part) => this.#agreements.get(part)?.isTakingBack ?? false, this.options)
    // The first check has counted the later files, and a dry run has written none since.
    const keptIn = dryRun ? statePath() : this.journal.folder.path
    if (!dryRun || this.#steps.length === 0)
      requireRoomFor(plan, toCome, keptIn, dryRun, (notice) => this.notices.push(notice))
    for (const each of dryRun ? [] : this.#agreements.values())
      each.withdraw(plan, () => this.#missing(each.part, later))
    this.#steps.push(
      plan.folders.filter((folder) => folder.entry),
      plan.leaves,
    )
    for (const {settings, globs} of dryRun ? [] : this.#parts)
      if (settings)
        noteMovedFolders(
          [...(globs.isEmpty ? settings.moves : settings.movesAmong(plan.leaves)), ...settings.waiting],
          this.journal.id,
        )
    if (!dryRun) await new PlanWriter(this.journal, verify, this.#shortfalls).apply(plan)
  }

  /** What the sections still to come would bring, and is not here. */
  *#missing(part: LabelRestore, later: readonly Section[]): Generator<Entry> {
    for (const {entry, path} of part.placed(later)) if (!lstatIfAble(path)) yield entry
    const builders = SECTIONS.filter(({builder}) => builder?.isWanted(this.options))
    for (const entry of builders.length > 0 && this.#steps.length === 0 ? part.backup.manifest.entries : []) {
      const path = builders.includes(sectionOf(entry)) ? sectionOf(entry).unitOf?.(entry) : undefined
      if (path !== undefined && !isFolder(sourcePathOf({origin: entry.origin, path}))) yield entry
    }
  }

  async #conclude(part: LabelRestore, steps: readonly Step[], {rewritten, left}: Mentions): Promise<void> {
    const {dryRun, onlyCountNew} = this.options
    const {manifest} = part.backup
    const isLeaf = ({entry}: {entry?: Entry}): boolean => entry?.type !== 'directory'
    let unchanged = part.restoredByOthers.filter(isLeaf).length
    let unlisted = 0
    const changes: RestoreChange[] = []
    for (const step of steps) {
      const {action} = step
      if (action === 'same') unchanged += Number(isLeaf(step))
      else if (action === 'create' && onlyCountNew) unlisted += Number(isLeaf(step))
      else {
        const change = {action, type: (step.after?.type ?? 'file') as RestoreChange['type'], target: step.target}
        const hasDiff = dryRun && (action === 'replace' || action === 'keep')
        changes.push(hasDiff ? {...change, diff: await diffOf(step, part.backup)} : change)
      }
    }
    part.changed = only(steps, ({action}) => action !== 'same')
    part.ownFiles.explain()

    const details: RestoreDetails = {
      backup: factsOf(manifest),
      changes,
      ...(onlyCountNew && {unlisted}),
      unchanged,
      oldHome: {
        homes: part.oldHomes,
        files: (rewritten.length > 0 ? rewritten : left).map((step) => step.target),
        rewritten: rewritten.length > 0 || (Boolean(this.options.rewriteHome) && !dryRun),
        left: rewritten.length > 0 ? left.map((step) => step.target) : [],
      },
      otherSystem: otherSystemOf(part, steps, Boolean(dryRun)),
      repositories: [],
      packages: [],
      ...part.built.report,
    }
    Object.assign(part.run.outcome, details)
  }
}
