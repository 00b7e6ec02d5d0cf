import type {Config} from '../../config/types.js'
import {findByPath} from '../../manifest/search.js'
import type {RestoreContext, RestoreWish, Section, SectionReports} from '../../sections/section.js'
import {SECTIONS} from '../../sections/table.js'
import {withTilde} from '../../system/paths.js'
import {countOf} from '../../system/quantities.js'
import type {JournalWriter} from '../shared/journal/journal.js'
import {type BackupFacts, factsOf} from '../shared/latest-backup.js'
import {holdsForeignEntries, recordRestore} from '../shared/restored.js'
import type {RunOptions} from '../shared/run.js'
import {PlanWriter} from './apply.js'
import {diffOf} from './diff.js'
import type {LabelRestore} from './label-restore.js'
import {Planner} from './planner.js'
import {ProtectedPlaces} from './protected-places.js'
import {mentionsOf, planRewrites} from './rewrite-home.js'
import type {Action, RestorePlan, Step} from './step.js'

export interface RestoreOptions extends RunOptions, RestoreWish {
  /** Replace files that differ without asking, which is also what happens when there are no `prompts`. */
  overwrite?: boolean
  keepExisting?: boolean
  dryRun?: boolean
  /** A vault's snapshot id, or a date. */
  at?: string
  /** False installs a mirror's copies even if they have been edited. */
  verify?: boolean
  rewriteHome?: boolean
  /** Accept a config that was saved in the backup without asking. */
  yes?: boolean
}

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
  /** Files and links that were right already. */
  unchanged: number
  /** Restored text files that mention an old home directory, and whether they were rewritten. */
  oldHome: {homes: readonly string[]; files: string[]; rewritten: boolean}
}

const NAMED_IN_QUESTION = 8

/** The course of one restore across all its labels: plan, ask, apply, and tell what came of it. */
export class RestoreRun {
  readonly #parts: readonly LabelRestore[]
  readonly #protectedPlaces: ProtectedPlaces
  readonly #steps: Step[][] = []

  #mayReplace: boolean | undefined

  constructor(
    config: Config,
    parts: readonly LabelRestore[],
    readonly journal: JournalWriter,
    readonly options: RestoreOptions,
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

  async run(): Promise<void> {
    const {options} = this
    for (const part of this.#parts) part.noteCircumstances(options)
    const waiting: Section[] = []
    for (const section of SECTIONS) {
      if (section.builder?.isWanted(options)) {
        await this.#restoreSections(waiting.splice(0))
        for (const part of this.#parts) await this.#build(part, section)
      }
      if (section.writesFiles(options)) waiting.push(section)
    }
    await this.#restoreSections(waiting)

    const steps = ([] as Step[]).concat(...this.#steps.splice(0))
    const mentions = mentionsOf(steps)
    if (options.rewriteHome && !options.dryRun) await new PlanWriter(this.journal, true).apply(planRewrites(mentions))
    for (const part of this.#parts) {
      const isOwn = (step: Step): boolean => step.part === part && !step.failed
      await part.run.attempt(() => this.#conclude(part, steps.filter(isOwn), mentions.filter(isOwn)))
    }
  }

  async #contextOf(part: LabelRestore): Promise<RestoreContext> {
    const {contextFor} = await import('./section-context.js')
    return contextFor(part, this.#protectedPlaces, this.journal, this.options.dryRun ?? false)
  }

  async #build(part: LabelRestore, {builder}: Section): Promise<void> {
    const built = await part.run.attempt(async () => builder?.build(await this.#contextOf(part)))
    Object.assign(part.built.report, built?.report)
    part.built.arrived = part.built.arrived.concat(built?.arrived ?? [])
    part.built.failed.push(...(built?.failed ?? []))
  }

  async #plan(sections: readonly Section[]): Promise<RestorePlan> {
    const planner = new Planner(this.#protectedPlaces, this.#mayReplace === false)
    for (const part of this.#parts) if (!part.run.outcome.error) part.addTo(planner, sections)
    return planner.finish()
  }

  async #restoreSections(sections: readonly Section[]): Promise<void> {
    const noticeCounts = this.#parts.map((part) => part.run.outcome.notices.length)
    let plan = await this.#plan(sections)
    const replaced = [...plan.folders, ...plan.leaves].filter((step) => step.action === 'replace')
    if (this.#mayReplace === undefined && replaced.length > 0) {
      this.#mayReplace = await this.#ask(replaced)
      if (!this.#mayReplace) {
        for (const [index, part] of this.#parts.entries())
          part.run.outcome.notices.length = noticeCounts[index] as number
        for (const part of this.#parts) part.restoredByOthers.length = 0
        plan = await this.#plan(sections)
      }
    }
    this.#steps.push(
      plan.folders.filter((folder) => folder.entry),
      plan.leaves,
    )
    if (!this.options.dryRun) await new PlanWriter(this.journal, this.options.verify ?? true).apply(plan)
  }

  async #ask(replaced: readonly Step[]): Promise<boolean> {
    const names = replaced
      .slice(0, NAMED_IN_QUESTION)
      .map((step) => `  ${JSON.stringify(withTilde(step.target)).slice(1, -1)}\n`)
    const more =
      replaced.length > names.length ? `  and ${replaced.length - names.length} more (--dry-run shows all)\n` : ''
    const question = `${countOf(replaced.length, 'file here differs', 'files here differ')} from the backup:\n${names.join('')}${more}Replace? \`undo\` can bring the present versions back.`
    return (await this.options.prompts?.confirm(question, true)) ?? true
  }

  async #conclude(part: LabelRestore, steps: readonly Step[], mentions: readonly Step[]): Promise<void> {
    const {dryRun, to, rewriteHome} = this.options
    const {manifest} = part.backup
    const changes: RestoreChange[] = []
    let unchanged = part.restoredByOthers.filter(
      (path) => findByPath(manifest.entries, path)?.type !== 'directory',
    ).length
    for (const step of steps) {
      const {action, target} = step
      const type = (step.after?.type ?? 'file') as RestoreChange['type']
      if (action === 'same') unchanged += type === 'directory' ? 0 : 1
      else if (dryRun && (action === 'replace' || action === 'keep'))
        changes.push({action, type, target, diff: await diffOf(step, part.backup)})
      else changes.push({action, type, target})
    }
    if (!dryRun && to === undefined && holdsForeignEntries(manifest)) {
      recordRestore(this.journal.id, manifest, part.globs.isEmpty, [
        ...steps.flatMap((step) => step.entry?.path ?? []),
        ...part.restoredByOthers,
        ...part.built.arrived,
      ])
    }

    const details: RestoreDetails = {
      backup: factsOf(manifest),
      changes,
      unchanged,
      oldHome: {
        homes: part.oldHomes,
        files: mentions.map((step) => step.target),
        rewritten: Boolean(rewriteHome) && !dryRun,
      },
      repositories: [],
      packages: [],
      ...part.built.report,
    }
    for (const {advise} of part.globs.isEmpty && to === undefined ? SECTIONS : [])
      if (advise) Object.assign(details, await advise(await this.#contextOf(part)))
    Object.assign(part.run.outcome, details)
  }
}
