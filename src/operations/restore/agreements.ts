import {Ledger} from '../../ledger/ledger.js'
import {versionOf} from '../../ledger/versions.js'
import type {Entry} from '../../manifest/entry.js'
import {firstFrom} from '../../manifest/search.js'
import {reasonOf} from '../../system/errors.js'
import {statePath} from '../../system/state.js'
import {isLaterBackup} from './between-labels.js'
import {markEditedHere} from './edited-here.js'
import type {LabelRestore} from './label-restore.js'
import {isWrite, type RestorePlan, type Step} from './step.js'

const hasArrived = ({action, failed}: Step): boolean => action !== 'keep' && !failed

/** What one label's restore does to the ledger: it withdraws agreement before it writes, and gives it for what has arrived. */
export class Agreements {
  readonly #ledger: Ledger

  constructor(readonly part: LabelRestore) {
    this.#ledger = Ledger.of(part.backup.manifest)
  }

  /**
   * Restoring a backup that this machine made, or has restored before, is how one asks for edits to be taken back. Not so
   * where another machine has taken over the backups of this one, whose last work may then be nowhere else.
   */
  get isTakingBack(): boolean {
    const {standing, hasWritten} = this.#ledger
    return standing === 'own' || (standing === 'moved-in' && !hasWritten)
  }

  markEditedHere(plan: RestorePlan): Promise<void> {
    return markEditedHere(plan, this.part, this.#ledger)
  }

  /** `missing` gives the entries that a later stage will bring, so that a kill before then cannot pass for their deletion. */
  withdraw(plan: RestorePlan, missing: () => Iterable<Entry>): void {
    const ledger = this.#ledger
    if (ledger.isEmpty) return
    let withdrew = false
    const withdraw = (entry: Entry | undefined): void => {
      if (entry && ledger.withdraw(ledger.rowOf(entry))) withdrew = true
    }
    for (const steps of [plan.folders, plan.leaves])
      for (const step of steps) if (step.part === this.part && isWrite(step)) withdraw(step.entry)
    for (const {entry, by} of this.part.restoredByOthers) if (by && isWrite(by)) withdraw(entry)
    for (const entry of missing()) withdraw(entry)
    if (withdrew) ledger.save({durable: true})
  }

  /** `steps` are those of all labels. */
  give(steps: readonly Step[], restoreId: string): void {
    const {part} = this
    const ledger = this.#ledger
    const {entries} = ledger.manifest
    const editsTakenBack: number[] = []
    for (const step of steps) {
      if (step.part !== part || !step.entry || !hasArrived(step)) continue
      const row = ledger.rowOf(step.entry)
      ledger.agree(row)
      if (step.editedHere === 'alone') editsTakenBack.push(row)
    }
    if (editsTakenBack.length > 0) ledger.noteEditsTakenBack(restoreId, editsTakenBack)
    for (const {entry, by} of part.restoredByOthers) {
      const isOrFollowsIt = (step: Step): boolean =>
        versionOf(step.entry as Entry) === versionOf(entry) || isLaterBackup(step, {part, entry})
      if (!by || (hasArrived(by) && isOrFollowsIt(by))) ledger.agree(ledger.rowOf(entry))
    }
    for (const path of [...part.built.arrived, ...part.ownFiles.standingIn]) ledger.agree(firstFrom(entries, path))
    if (part.globs.isEmpty && !part.run.outcome.error) ledger.moveIn(restoreId)
    try {
      ledger.save()
    } catch (error) {
      const message = `this restore could not be noted in local state (${reasonOf(error)}), so a backup from here may be refused or need --adopt`
      part.run.notify({
        level: 'warning',
        path: statePath('ledger'),
        message,
        fix: 'Put that right, and run the restore again.',
      })
    }
  }
}

/** Undefined where a restore has no bearing on the ledger: to another folder, of an earlier snapshot, or with no manifest. */
export async function agreementsOf(part: LabelRestore, at: string | undefined): Promise<Agreements | undefined> {
  const {id} = part.backup.manifest.header
  if (!part.isInPlace || part.backup.unlisted) return undefined
  const latest = at === undefined ? part.backup : await (await part.run.destination()).read().catch(() => undefined)
  return latest?.manifest.header.id === id ? new Agreements(part) : undefined
}
