// `--install`: shows each group of steps, asks, and runs them.

import {withoutCredentials} from '../../../catalogue/secrets/in-text.js'
import type {InstallGroup, InstallStep, Offer, OfferContext, Runner} from '../../../sections/installer.js'
import {SECTIONS, sectionNamed} from '../../../sections/table.js'
import {ifAble, isInterruption, reasonOf} from '../../../system/errors.js'
import type {Notify, Prompts} from '../../../system/notice.js'
import {formatNumber} from '../../../system/quantities.js'
import type {JournalWriter} from '../journal/journal.js'
import {keysOf, offerOpen, type TodoList, todoListOf} from './list.js'
import {type SectionTodo, stepKey, type TodoRecord} from './records.js'
import {type ProgramDisplay, runnerFor} from './runner.js'

const MOST_NAMED = 10

export interface GroupOutcome {
  name: string
  title: string
  /** What it runs or changes. */
  shown: string[]
  undoable: boolean
  /** `planned` in a dry run; `unasked` with no terminal and no `--yes`; `waiting` for a program that is missing. */
  state: 'run' | 'planned' | 'declined' | 'unasked' | 'waiting'
  done: string[]
  failed: {name: string; reason: string}[]
}

export interface InstallDisplay extends ProgramDisplay {
  /** Is told of a group before anything is asked or run. */
  onGroup(group: GroupOutcome): Promise<void>
}

export interface InstallOptions {
  /** Also install the missing packages and apply the saved settings. That needs `yes`, or `prompts` to ask with. */
  install?: boolean
  installDisplay?: InstallDisplay
  yes?: boolean
  dryRun?: boolean
  prompts?: Prompts
  signal?: AbortSignal
}

export interface InstallResult {
  /** With `install`. */
  install?: GroupOutcome[]
  /** What is left afterwards. Absent if the run was interrupted. */
  todo?: TodoList
  isInterrupted: boolean
}

interface InstallContext extends InstallOptions {
  notify: Notify
  cameFromBackup?(program: string): boolean
  /** Writes the records down, as they are now. */
  keep(): void
  /** Where the notices about one record's lists go, if not to `notify`. */
  notifyOf?(record: TodoRecord): Notify
  onOffer?(record: TodoRecord, offer: Offer): void
}

/** One pass through all that some records have left to install. */
class InstallRun {
  readonly outcomes: GroupOutcome[] = []
  /** The steps that have had their turn. */
  readonly #taken = new Set<string>()
  readonly #runner: Runner
  #groupsRun = 0

  constructor(
    private readonly journal: JournalWriter,
    private readonly context: InstallContext & Pick<OfferContext, 'mayRun'>,
  ) {
    this.#runner = runnerFor(context.installDisplay, context.signal)
  }

  /** Notes in the records what has been done. */
  async run(records: readonly TodoRecord[]): Promise<void> {
    const todos = records.flatMap(({sections}) => sections)
    // Each section's turn comes for all labels at once, so that a setting finds the packages that it needs.
    for (const section of SECTIONS)
      for (const todo of todos) if (sectionNamed(todo.section) === section) await this.#runSection(todo)
    if (this.outcomes.some(({state}) => state === 'unasked')) {
      const message = 'nothing was installed or set, as there is no terminal to ask on'
      this.context.notify({
        level: 'problem',
        message,
        fix: 'If what it would do is right: computer-refresh todo --install --yes',
      })
    }
  }

  async #groupsOf(todo: SectionTodo, only?: string): Promise<InstallGroup[]> {
    // The to-do list, which follows, gives the notices.
    const {signal, mayRun} = this.context
    return (await offerOpen(todo, this.#taken, {notify: () => {}, signal, only, mayRun})).groups
  }

  /** A group that waits for a program gets a second turn, since a later one may bring that. */
  async #runSection(todo: SectionTodo): Promise<void> {
    const offeredAt = this.#groupsRun
    const turns = (await this.#groupsOf(todo)).map((group) => ({group, offeredAt, isLast: false}))
    for (const turn of turns) {
      const [group] = turn.offeredAt === this.#groupsRun ? [turn.group] : await this.#groupsOf(todo, turn.group.name)
      if (group?.waitsFor && !turn.isLast) turns.push({group, offeredAt: this.#groupsRun, isLast: true})
      else if (group) await this.#offer(todo, group)
    }
  }

  async #offer(todo: SectionTodo, group: InstallGroup): Promise<void> {
    const {dryRun, yes, prompts, installDisplay, signal} = this.context
    const {name, title, steps, waitsFor} = group
    signal?.throwIfAborted()
    for (const key of keysOf(group)) this.#taken.add(key)
    const shown = [...(group.shown ?? []), ...steps.flatMap((step) => step.shown)]
    const undoable = steps.every((step) => step.remember)
    const outcome: GroupOutcome = {name, title, shown, undoable, state: 'declined', done: [], failed: []}
    this.outcomes.push(outcome)
    if (dryRun) outcome.state = 'planned'
    else if (!yes && !prompts) outcome.state = 'unasked'
    else if (waitsFor) {
      outcome.state = 'waiting'
      const fix = 'Once that is mended: computer-refresh todo --install'
      this.context.notify({level: 'problem', message: `${title} must wait: ${waitsFor}`, fix})
    } else {
      await installDisplay?.onGroup(outcome)
      if (yes || (await prompts?.confirm(`${undoable ? 'Apply' : 'Install'} ${title}?`, false)))
        await this.#runGroup(todo, steps, outcome)
    }
  }

  async #runGroup(todo: SectionTodo, steps: readonly InstallStep[], outcome: GroupOutcome): Promise<void> {
    outcome.state = 'run'
    this.#groupsRun++
    try {
      for (const step of steps) await this.#runStep(todo, step, outcome)
    } finally {
      this.#reportFailures(outcome)
      const names = steps.filter(({name, remember}) => !remember && outcome.done.includes(name)).map(({name}) => name)
      // Only so that `undo` can say that they stay, which is not worth failing for.
      if (names.length > 0) ifAble(() => this.journal.writeStep({section: todo.section, group: outcome.name, names}))
      this.context.keep()
    }
  }

  async #runStep({section, done}: SectionTodo, step: InstallStep, outcome: GroupOutcome): Promise<void> {
    const {name} = step
    try {
      this.context.signal?.throwIfAborted()
      if (step.remember) {
        this.journal.writeStep({
          section,
          group: outcome.name,
          names: [name],
          remembered: (await step.remember()) ?? null,
        })
      }
      await step.run(this.#runner)
      outcome.done.push(name)
      done[stepKey(outcome.name, name)] = this.journal.id
    } catch (error) {
      if (isInterruption(error) || this.context.signal?.aborted) throw error
      outcome.failed.push({name, reason: withoutCredentials(reasonOf(error))})
    }
  }

  #reportFailures({name, undoable, failed}: GroupOutcome): void {
    for (const why of new Set(failed.map(({reason}) => reason))) {
      const names = failed.filter(({reason}) => reason === why).map((step) => step.name)
      const more = names.length > MOST_NAMED ? ` and ${formatNumber(names.length - MOST_NAMED)} more` : ''
      const message = `${name} did not ${undoable ? 'set' : 'install'} ${names.slice(0, MOST_NAMED).join(', ')}${more}: ${why}`
      this.context.notify({
        level: 'problem',
        message,
        fix: 'To try what is left again: computer-refresh todo --install',
      })
    }
  }
}

/** A program that came from a backup is not run, even to ask it, until the person installs. The records list those. */
function mayRunFor(records: readonly TodoRecord[], context: InstallContext): OfferContext['mayRun'] {
  const {install, dryRun, yes, prompts, cameFromBackup} = context
  const isInstalling = install && !dryRun && Boolean(yes || prompts)
  const unasked = isInstalling ? [] : [...new Set(records.flatMap((record) => record.unasked ?? []))]
  for (const record of records) record.unasked = unasked
  return (program) => {
    if (!isInstalling && !unasked.includes(program) && cameFromBackup?.(program)) unasked.push(program)
    return !unasked.includes(program)
  }
}

/** Installs if that was asked for, and gives what is then left. But for a dry run, installing needs `lockRestores`. */
export async function installAndList(
  records: readonly TodoRecord[],
  journal: JournalWriter,
  context: InstallContext,
): Promise<InstallResult> {
  const {signal, notify, notifyOf, onOffer} = context
  const mayRun = mayRunFor(records, context)
  const run = context.install ? new InstallRun(journal, {...context, mayRun}) : undefined
  const install = run?.outcomes
  try {
    if (run) context.keep()
    await run?.run(records)
    const todo = await todoListOf(
      records,
      (record) => ({signal, mayRun, notify: notifyOf?.(record) ?? notify}),
      onOffer,
    )
    if (run) context.keep()
    return {install, todo, isInterrupted: false}
  } catch (error) {
    if (!isInterruption(error) && !signal?.aborted) throw error
    notify({level: 'warning', message: 'interrupted', fix: 'To see what is left: computer-refresh todo'})
    return {install, isInterrupted: true}
  }
}
