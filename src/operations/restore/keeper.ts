import fs from 'node:fs'
import {Copier} from '../../system/copy-whole.js'
import {lstatIfPresent, removeTree} from '../../system/disk.js'
import {flush, flushAll} from '../../system/flush.js'
import {osPath} from '../../system/names.js'
import {CHANGED_MEANWHILE, type Sighting, sightingOf} from '../../system/placing.js'
import {keepFile, moveWhole} from '../../system/set-aside.js'
import {type State, stateOf} from '../shared/journal/changes.js'
import type {JournalWriter} from '../shared/journal/journal.js'
import {factsOf} from '../shared/journal/kept-copy.js'
import type {Step} from './step.js'

/** A folder's time moves with whatever is done in it. */
const isAsPlanned = (now: State, planned: State | undefined): boolean =>
  now.type === 'directory' ? planned?.type === 'directory' : JSON.stringify(now) === JSON.stringify(planned)

/** Keeps what one plan replaces. A restore writes only over what its plan saw, and only once that is safe on disk. */
export class Keeper {
  readonly #sightings = new Map<Step, Sighting>()
  readonly #copier = new Copier()
  readonly #setAside = new Set<Step>()

  constructor(private readonly journal: JournalWriter) {}

  /** Throws if something else is there than the plan saw. Where nothing is at stake, the step is put right instead. */
  checkPlan(step: Step): void {
    const stats = lstatIfPresent(step.target)
    const now = stats && stateOf(step.target, stats)
    const number = step.number as number
    if (now ? isAsPlanned(now, step.before) : !step.before) {
      if (stats?.isSymbolicLink()) this.#sightings.set(step, sightingOf(stats, true))
    } else if (!now && step.action === 'remove') step.failed = true
    else if (!now) {
      this.journal.revise([{number, before: null, inPlace: false}])
      Object.assign(step, {action: 'create', before: undefined})
    } else if (now?.type === 'directory' && step.after?.type === 'directory') {
      this.journal.revise([{number, before: now, inPlace: true}])
      const attributesBefore = step.entry?.attributes && '{}'
      Object.assign(step, {action: 'update', before: now, attributesBefore}, !step.entry && {after: now})
    } else throw new Error(CHANGED_MEANWHILE)
  }

  /** Leaves the file in its place. It may be replaced once `secure` has been called. */
  keep(step: Step): void {
    const kept = this.#keptPath(step)
    this.#sightings.set(step, keepFile(step.target, kept, `${kept}.part`, this.#copier))
  }

  async secure(steps: readonly Step[]): Promise<void> {
    if (steps.length === 0) return
    await flushAll(
      steps.map((step) => this.#keptPath(step)),
      this.journal.folder.kept,
    )
    await this.#noteCopies(steps)
    this.journal.flush()
  }

  /** For what a rename cannot replace. */
  async setAside(step: Step): Promise<void> {
    const kept = this.#keptPath(step)
    if (step.before?.type === 'symlink') fs.unlinkSync(osPath(step.target))
    else await moveWhole(step.target, kept, `${kept}.part`)
    this.#setAside.add(step)
    if (step.before?.type === 'symlink') return
    flush(this.journal.folder.kept)
    await this.#noteCopies([step])
  }

  /** The only thing that this step's file or link may be put over. */
  sightingOf(step: Step): Sighting | undefined {
    return this.#sightings.get(step)
  }

  /** Tells `undo` which of these failed steps have left their paths alone. */
  release(failed: readonly Step[]): void {
    const untouched = failed.filter((step) => !this.#setAside.has(step))
    for (const step of untouched) if (step.before?.type === 'file') removeTree(this.#keptPath(step))
    this.journal.revise(untouched.map((step) => ({number: step.number as number, skipped: true})))
  }

  #keptPath(step: Step): string {
    return this.journal.folder.keptPath({number: step.number as number})
  }

  async #noteCopies(steps: readonly Step[]): Promise<void> {
    const paths = steps.map((step) => this.#keptPath(step))
    const facts = await factsOf(paths, steps[0]?.part.run.options.signal)
    this.journal.revise(steps.map((step, index) => ({number: step.number as number, kept: facts[index]})))
  }
}
