import fs from 'node:fs'
import type {Delivery} from '../../destinations/destination.js'
import type {FileEntry} from '../../manifest/entry.js'
import {lstatIfPresent, mtimeOf} from '../../system/disk.js'
import {isDiskFull, reasonOf} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import type {DeliveryOutcome, Install} from '../../system/receiver.js'
import {keepFile} from '../../system/receiver.js'
import {moveWhole, placeLink, setDetails} from '../../system/set-aside.js'
import {type JournalChange, type JournalWriter, keptPath, temporaryPath} from '../shared/journal/journal.js'
import {Meter} from '../shared/meter.js'
import {isSameTime} from './existing.js'
import {changesDisk, type FolderStep, type Part, type RestorePlan, type Step} from './step.js'

const DAMAGE_FIX =
  'If you edited the copy on purpose, add --no-verify. Otherwise, on the machine that has the file: computer-refresh verify --repair'

function fixFor(fault: string, {entry}: Step): string | undefined {
  const mayBeDropped = fault === 'missing' && /(^|\/)\./.test(entry?.path ?? '')
  if (mayBeDropped)
    return 'Some cloud folders drop dotfiles; a zip keeps them. On the old machine: computer-refresh backup --zip laptop.zip'
  return fault === 'unwritable' ? undefined : DAMAGE_FIX
}

/** A rename cannot replace these, so they are moved away first. */
const isInTheWay = ({before, action}: Step): boolean =>
  action === 'replace' && (before?.type === 'directory' || before?.type === 'special')
const isWrite = ({action}: Step): boolean => action === 'create' || action === 'replace'

function changeOf({number, target, before, after, action}: Step): JournalChange {
  // A file's state is its entry, of which the journal needs only this much.
  const state =
    after?.type === 'file' ? {type: after.type, mode: after.mode, mtime: after.mtime, sha256: after.sha256} : after
  return {
    number: number as number,
    target,
    before,
    after: state,
    inPlace: action === 'update' || action === 'same' || undefined,
  }
}

function* changesOf(steps: readonly Step[]): Generator<JournalChange> {
  for (const step of steps) yield changeOf(step)
}

/** Its paths are spelled out only when its turn comes. */
class StepDelivery implements Delivery {
  constructor(
    private readonly step: Step,
    private readonly installOf: ((step: Step) => Install) | undefined,
  ) {}

  get entry(): FileEntry {
    return this.step.entry as FileEntry
  }

  get size(): number {
    return this.entry.size
  }

  get install(): Install | undefined {
    return this.installOf?.(this.step)
  }
}

/** Clones, and the files that follow them, move the times of folders that were restored before. */
export function putBackTimes(steps: readonly Step[]): void {
  for (const {entry, target, action, failed} of steps) {
    if (entry?.type !== 'directory' || action === 'keep' || failed) continue
    try {
      const stats = lstatIfPresent(target)
      if (stats?.isDirectory() && !isSameTime(mtimeOf(stats), entry.mtime)) setDetails(target, {mtime: entry.mtime})
    } catch {
      // It is below a folder that has been given a mode which keeps us out, so nothing was written there since.
    }
  }
}

/** The only code by which a restore changes the disk. Each change is in the journal before it is made. */
export class PlanWriter {
  constructor(
    readonly journal: JournalWriter,
    readonly verify: boolean,
  ) {}

  /** `alsoTouched` is a folder that `meanwhile` writes in, before the folders get their final modes and times. */
  async apply(plan: RestorePlan, alsoTouched?: FolderStep, meanwhile?: () => Promise<void>): Promise<void> {
    const leaves = plan.leaves.filter(changesDisk)
    await this.#checkBeforeClearing(leaves)
    const touched = new Set([alsoTouched])
    for (const steps of [leaves, plan.folders.filter(isWrite)])
      for (const step of steps) if (step.action !== 'update') touched.add(step.parent)
    const folders = plan.folders.filter((folder) => changesDisk(folder) || touched.has(folder))
    this.#record((folders as Step[]).concat(leaves))
    try {
      for (const folder of folders) await this.#attempt(folder, () => this.#openFolder(folder))
      for (const step of leaves)
        if (!isWrite(step) || isInTheWay(step)) await this.#attempt(step, () => this.#prepare(step))
      await this.#deliver(
        leaves.filter((step) => isWrite(step) && step.entry?.type === 'file'),
        true,
      )
      for (const step of leaves) if (step.after?.type === 'symlink') await this.#attempt(step, () => this.#link(step))
      await meanwhile?.()
    } finally {
      for (const folder of folders.toReversed()) this.#closeFolder(folder)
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
    step.part.run.options.signal?.throwIfAborted()
    try {
      await work()
    } catch (error) {
      if (isDiskFull(error)) throw error
      this.#fail(step.makesWayFor ?? step, reasonOf(error))
    }
  }

  #fail(step: Step, why: string, fix?: string): void {
    step.failed = true
    const what = step.after?.type === 'directory' ? 'not restored, nor anything in it' : 'not restored'
    step.part.run.notify({level: 'problem', path: step.target, message: `${what}: ${why}`, fix})
  }

  async #setAside(step: Step): Promise<void> {
    const kept = keptPath(this.journal.id, changeOf(step))
    if (step.before?.type === 'symlink') fs.unlinkSync(osPath(step.target))
    else await moveWhole(step.target, kept, `${kept}.part`)
  }

  /** Gives a folder its privacy at once, but stays able to write in it until the end. */
  async #openFolder(folder: FolderStep): Promise<void> {
    const {target, action, before, after} = folder
    const mode = after.mode | 0o700
    if (action === 'replace') await this.#setAside(folder)
    if (isWrite(folder)) fs.mkdirSync(osPath(target), mode & 0o755)
    else if (before?.type === 'directory' && before.mode !== mode) setDetails(target, {mode})
  }

  #closeFolder(folder: FolderStep): void {
    try {
      const stats = folder.failed ? undefined : lstatIfPresent(folder.target)
      if (!stats?.isDirectory()) return
      const mode = (stats.mode & 0o7777) === folder.after.mode ? undefined : folder.after.mode
      setDetails(folder.target, {mode, mtime: folder.entry?.mtime})
    } catch (error) {
      folder.part.run.notify({
        level: 'problem',
        path: folder.target,
        message: `its mode and time could not be set: ${reasonOf(error)}`,
      })
    }
  }

  async #prepare(step: Step): Promise<void> {
    if (step.action === 'update' && step.after?.type === 'file') setDetails(step.target, step.after)
    else await this.#setAside(step)
  }

  #link(step: Step): void {
    const change = changeOf(step)
    if (step.before?.type === 'file') keepFile(step.target, keptPath(this.journal.id, change))
    if (step.after?.type === 'symlink') placeLink(step.target, temporaryPath(this.journal.id, change), step.after)
  }

  #installOf(step: Step): Install {
    const {mode, mtime} = step.entry as FileEntry
    const change = {target: step.target, number: step.number as number}
    const install: Install = {target: change.target, temporary: temporaryPath(this.journal.id, change), mode, mtime}
    if (step.before?.type === 'file') install.keepAs = keptPath(this.journal.id, change)
    if (!this.verify) install.unverified = true
    if (step.part.oldHomes.length > 0) install.watchFor = step.part.oldHomes
    return install
  }

  async #deliver(steps: readonly Step[], install: boolean): Promise<void> {
    for (const step of steps) if (step.parent?.failed) step.failed = true
    const installOf = install ? this.#installOf.bind(this) : undefined
    for (const part of new Set(steps.map((step) => step.part))) {
      const own = steps.filter((step) => step.part === part && !step.failed)
      const deliveries = own.map((step) => new StepDelivery(step, installOf))
      const outcomes = await this.#deliverPart(part, deliveries, install)
      for (const [index, step] of own.entries()) this.#takeOutcome(step, outcomes?.[index])
    }
  }

  /** Undefined if the label's destination failed, which leaves the other labels to go on. */
  #deliverPart(
    {run, backup}: Part,
    deliveries: readonly Delivery[],
    install: boolean,
  ): Promise<DeliveryOutcome[] | undefined> {
    const meter = new Meter(run, install ? 'restoring' : 'verifying')
    return meter
      .measure(
        deliveries,
        (job) => job.entry.origin,
        (work) => backup.deliver(deliveries, work),
      )
      .catch((error: unknown) => {
        if (isDiskFull(error) || run.options.signal?.aborted) throw error
        return run.attempt(() => Promise.reject(error))
      })
  }

  #takeOutcome(step: Step, outcome: DeliveryOutcome | undefined): void {
    if (outcome === undefined) step.failed = true
    else if (outcome === 'seen') step.mayMentionHome = true
    else if (outcome === 'ok') return
    else if ('failed' in outcome) this.#fail(step, outcome.reason, fixFor(outcome.failed, step))
    else {
      this.journal.amend(changeOf(step).number, outcome.edited)
      step.mayMentionHome = true
      step.part.run.notify({
        level: 'warning',
        path: step.target,
        message: 'restored from a copy that has changed since the backup, as --no-verify allows',
      })
    }
  }
}
