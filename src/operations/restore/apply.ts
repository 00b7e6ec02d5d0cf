import fs from 'node:fs'
import type {FileEntry} from '../../manifest/entry.js'
import {signsOf} from '../../mappings/home-spellings.js'
import {type Attributes, digestsOf} from '../../system/attribute-set.js'
import {readableAttributes} from '../../system/attributes.js'
import {setDetails} from '../../system/copy-whole.js'
import {isDiskFull, reasonOf} from '../../system/errors.js'
import {heedSignal} from '../../system/interruption.js'
import {distinct, only, shortLived} from '../../system/long-lists.js'
import {osPath} from '../../system/names.js'
import {CHANGED_MEANWHILE} from '../../system/placing.js'
import type {DeliveryFailure, DeliveryOutcome, Install} from '../../system/receiver.js'
import {placeLink} from '../../system/set-aside.js'
import {type JournalChange, temporaryPath} from '../shared/journal/changes.js'
import type {JournalWriter} from '../shared/journal/journal.js'
import {Meter} from '../shared/meter.js'
import {Shortfalls} from '../shared/shortfalls.js'
import {Fallback} from './between-labels.js'
import {Finisher} from './finisher.js'
import {writeAndLink} from './hard-links.js'
import {Keeper} from './keeper.js'
import {changesDisk, type FolderStep, isHereAlready, isWrite, type Part, type RestorePlan, type Step} from './step.js'

const REPAIR_FIX = 'On the machine that has the file: computer-refresh verify --repair'
const EDITED_FIX =
  'If you edited the copy on purpose, add --no-verify. Otherwise, on the machine that has the file: computer-refresh verify --repair'
const DOTFILE_FIX =
  'Some cloud folders drop dotfiles; a zip keeps them. On the old machine: computer-refresh backup --zip laptop.zip'
const CHANGED_FIX = "To put the backup's version there, run the restore again."

function fixFor({failed}: DeliveryFailure, {entry}: Step): string | undefined {
  if (failed === 'missing' && /(^|\/)\./.test(entry?.path ?? '')) return DOTFILE_FIX
  if (failed === 'unwritable') return undefined
  return failed === 'differs' ? EDITED_FIX : REPAIR_FIX
}

/** A rename cannot replace these, so they are moved away first. */
const isInTheWay = ({before, action}: Step): boolean =>
  action === 'replace' && (before?.type === 'directory' || before?.type === 'special')

/** These go into the journal, as the disk of local state may be unable to hold them on the kept copy. */
function attributesReplacedBy({action, before, target, attributesBefore}: Step): Attributes {
  const isLeaf = before?.type === 'file' || before?.type === 'symlink'
  return action === 'replace' && isLeaf ? readableAttributes(target) : attributesBefore
}

function changeOf(step: Step): JournalChange {
  const {number, target, before, after, entry} = step
  // A file's state is its entry, of which the journal needs only this much.
  const state =
    after?.type === 'file'
      ? shortLived({type: after.type, mode: after.mode, mtime: after.mtime, sha256: after.sha256})
      : after
  return {
    number: number as number,
    target,
    before,
    after: state,
    inPlace: isHereAlready(step) || undefined,
    attributesBefore: attributesReplacedBy(step),
    splitFrom: step.splitFrom,
    attributesAfter: digestsOf(entry?.attributes),
  }
}

function* changesOf(steps: readonly Step[]): Generator<JournalChange> {
  for (const step of steps) yield shortLived(changeOf(step))
}

/** The only code by which a restore changes the disk. Each change is in the journal before it is made. */
export class PlanWriter {
  readonly #keeper: Keeper
  readonly #finisher: Finisher
  readonly #fallbacks = new Map<Step, Fallback>()
  /** Their destination failed midway, so any of them may have been installed. */
  readonly #inDoubt = new Set<Step>()

  constructor(
    readonly journal: JournalWriter,
    readonly verify: boolean,
    shortfalls = new Shortfalls(),
  ) {
    this.#finisher = new Finisher(shortfalls)
    this.#keeper = new Keeper(journal)
  }

  /** `alsoTouched` is a folder that `meanwhile` writes in, before the folders get their final modes and times. */
  async apply(plan: RestorePlan, alsoTouched?: FolderStep, meanwhile?: () => Promise<void>): Promise<void> {
    const leaves = only(plan.leaves, changesDisk)
    await this.#checkBeforeClearing(leaves)
    const touched = new Set([alsoTouched])
    for (const steps of [leaves, plan.folders.filter(isWrite)])
      for (const step of steps) if (step.action !== 'update') touched.add(step.parent)
    const folders = plan.folders.filter((folder) => changesDisk(folder) || touched.has(folder))
    const steps = (folders as Step[]).concat(leaves)
    this.#record(steps)
    try {
      for (const folder of folders) await this.#attempt(folder, () => this.#openFolder(folder))
      await this.#makeWay(leaves.filter((step) => step.before))
      await writeAndLink(plan.leaves, {
        attempt: (step, work) => this.#attempt(step, work),
        installOf: (step) => this.#installOf(step),
        write: (files) => this.#deliver(files, true),
      })
      for (const step of leaves) if (step.after?.type === 'symlink') await this.#attempt(step, () => this.#link(step))
      await this.#finisher.finishLeaves(plan.leaves)
      for (const [step, fallback] of this.#fallbacks) if (!step.failed) fallback.report()
      this.#keeper.release(steps.filter((step) => step.failed && !this.#inDoubt.has(step)))
      await meanwhile?.()
    } finally {
      for (const folder of folders.toReversed()) this.#finisher.finishFolder(folder)
      this.#finisher.save()
    }
  }

  #record(steps: readonly Step[]): void {
    for (const step of steps) step.number = this.journal.nextNumber()
    this.journal.writeBatch(changesOf(steps))
  }

  /** Nothing is cleared away for a file whose copy then turns out to be damaged. */
  async #checkBeforeClearing(leaves: readonly Step[]): Promise<void> {
    const atStake = new Set(
      leaves.flatMap((step) => step.makesWayFor ?? (isInTheWay(step) && step.entry?.type === 'file' ? step : [])),
    )
    if (this.verify) await this.#deliver([...atStake], false)
  }

  async #attempt(step: Step, work: () => void | Promise<void>): Promise<void> {
    if (step.parent?.failed || step.makesWayFor?.failed) step.failed = true
    if (step.failed) return
    await heedSignal(step.part.run.options.signal)
    try {
      await work()
    } catch (error) {
      if (isDiskFull(error)) throw error
      this.#fail(step.makesWayFor ?? step, reasonOf(error))
    }
  }

  #fail(step: Step, why: string, fix = why === CHANGED_MEANWHILE ? CHANGED_FIX : undefined): void {
    step.failed = true
    const what = step.after?.type === 'directory' ? 'not restored, nor anything in it' : 'not restored'
    step.part.run.notify({level: 'problem', path: step.target, message: `${what}: ${why}`, fix})
  }

  /** Deals with what is there already, so that the only thing left to do is to put the new files and links in place. */
  async #makeWay(steps: readonly Step[]): Promise<void> {
    const keeper = this.#keeper
    for (const step of steps) await this.#attempt(step, () => keeper.checkPlan(step))
    for (const step of steps) {
      const {action, target, after} = step
      if (action === 'update' && after?.type === 'file') await this.#attempt(step, () => setDetails(target, after))
      else if (action === 'remove' || isInTheWay(step)) await this.#attempt(step, () => keeper.setAside(step))
    }
    const files = steps.filter(({action, before}) => action === 'replace' && before?.type === 'file')
    for (const step of files) await this.#attempt(step, () => keeper.keep(step))
    await keeper.secure(files.filter((step) => !step.failed))
  }

  /** Gives a folder its privacy at once, but stays able to write in it until the end. */
  async #openFolder(folder: FolderStep): Promise<void> {
    this.#keeper.checkPlan(folder)
    const {target, action, before, after} = folder
    const mode = after.mode | 0o700
    if (action === 'replace') await this.#keeper.setAside(folder)
    if (isWrite(folder)) fs.mkdirSync(osPath(target), mode & 0o755)
    else if (before?.type === 'directory' && before.mode !== mode) setDetails(target, {mode})
  }

  #link(step: Step): void {
    const temporary = temporaryPath(this.journal.id, {target: step.target, number: step.number as number})
    if (step.after?.type === 'symlink') placeLink(step.target, temporary, step.after, this.#keeper.sightingOf(step))
  }

  #installOf(step: Step): Install {
    const {mode, mtime, holes} = step.entry as FileEntry
    const change = {target: step.target, number: step.number as number}
    const install: Install = {target: change.target, temporary: temporaryPath(this.journal.id, change), mode, mtime}
    if (step.before) install.over = this.#keeper.sightingOf(step)
    if (holes) install.sparse = true
    if (!this.verify) install.unverified = true
    if (step.part.oldHomes.length > 0) install.watchFor = signsOf(step.part.oldHomes)
    return shortLived(install)
  }

  async #deliver(steps: readonly Step[], install: boolean): Promise<void> {
    for (const step of steps) if (step.parent?.failed) step.failed = true
    const again: Step[] = []
    const byPart = [...distinct(steps, (step) => step.part)].map(
      (part) => [part, only(steps, (step) => step.part === part && !step.failed)] as const,
    )
    for (const [part, own] of byPart) {
      const outcomes = await this.#deliverPart(part, own, install)
      for (const [index, step] of own.entries()) {
        if (step.passedOver && this.#fallBack(step, outcomes?.[index])) again.push(step)
        else if (!step.failed) this.#takeOutcome(step, outcomes?.[index])
      }
    }
    if (again.length > 0) await this.#deliver(again, install)
  }

  /** Whether the step's copy was bad, and it has become that of another label. If none is left, it fails. */
  #fallBack(step: Step, outcome: DeliveryOutcome | undefined): boolean {
    if (typeof outcome === 'string' || !outcome || !('failed' in outcome) || outcome.failed === 'unwritable')
      return false
    const fallback = this.#fallbacks.get(step) ?? new Fallback(step, outcome.reason, fixFor(outcome, step))
    this.#fallbacks.set(step, fallback)
    if (!fallback.tryNext()) this.#fail(step, fallback.reason, fallback.fix)
    else if (step.number !== undefined) this.journal.amend(step.number, (step.entry as FileEntry).sha256)
    return !step.failed
  }

  /** Undefined if the label's destination failed, which leaves the other labels to go on. */
  #deliverPart({run, backup}: Part, steps: readonly Step[], install: boolean): Promise<DeliveryOutcome[] | undefined> {
    const meter = new Meter(run, install ? 'restoring' : 'verifying')
    const files = steps.map(({entry}) => entry as FileEntry)
    const installAt = install ? (index: number): Install => this.#installOf(steps[index] as Step) : undefined
    return meter
      .measure(
        files,
        (entry) => entry.origin,
        (work) => backup.deliver(files, work, installAt),
      )
      .catch((error: unknown) => {
        if (isDiskFull(error) || run.options.signal?.aborted) throw error
        return run.attempt(() => Promise.reject(error))
      })
  }

  #takeOutcome(step: Step, outcome: DeliveryOutcome | undefined): void {
    if (outcome === undefined) {
      step.failed = true
      this.#inDoubt.add(step)
    } else if (outcome === 'seen') step.mayMentionHome = true
    else if (outcome === 'ok') return
    else if ('failed' in outcome) this.#fail(step, outcome.reason, fixFor(outcome, step))
    else {
      this.journal.amend(step.number as number, outcome.edited)
      step.isAltered = true
      step.mayMentionHome = true
      step.part.run.notify({
        level: 'warning',
        path: step.target,
        message: 'restored from a copy that has changed since the backup, as --no-verify allows',
      })
    }
  }
}
