import {Ledger} from '../../ledger/ledger.js'
import type {Version} from '../../ledger/rule.js'
import {threeWay} from '../../ledger/rule.js'
import {FOLDER_VERSION, UNREAD_VERSION, versionOf, versionOfContent, versionOfLink} from '../../ledger/versions.js'
import type {Entry} from '../../manifest/entry.js'
import {firstFrom} from '../../manifest/search.js'
import {reasonOf} from '../../system/errors.js'
import {hashFiles} from '../../system/hash-files.js'
import {statePath} from '../../system/state.js'
import type {LabelRestore} from './label-restore.js'
import type {RestorePlan, Step} from './step.js'

const isWrite = ({action}: Step): boolean => action === 'create' || action === 'replace'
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

  /** Marks the steps that would put the backup's version over newer work. */
  async markEditedHere(plan: RestorePlan): Promise<void> {
    const ledger = this.#ledger
    const {hasDiverged} = ledger
    const doubtful: {step: Step; source: string; size: number}[] = []
    const judge = (step: Step, here: Version): void => {
      const entry = step.entry as Entry
      const verdict = threeWay(ledger.versionAt(ledger.rowOf(entry)), versionOf(entry), here)
      // A backup that does not descend from this machine's last is no later than what is here.
      if (verdict !== 'behind' || hasDiverged) step.editedHere = verdict === 'changed-here' ? 'alone' : 'both'
    }
    for (const step of plan.leaves) {
      const {part, entry, action, before, target} = step
      const known =
        part === this.part && entry && action === 'replace' ? ledger.versionAt(ledger.rowOf(entry)) : undefined
      // What this machine never agreed on, such as a new machine's own dotfiles, is no edit of the backup's.
      if (known === undefined) continue
      if (before?.type === 'file' && known !== versionOf(entry as Entry)) doubtful.push({step, source: target, size: 0})
      else
        judge(
          step,
          before?.type === 'symlink'
            ? versionOfLink(before.target)
            : before?.type === 'directory'
              ? FOLDER_VERSION
              : UNREAD_VERSION,
        )
    }
    const reads = await hashFiles(doubtful, {signal: this.part.run.options.signal})
    for (const [index, read] of reads.entries())
      judge(doubtful[index]?.step as Step, 'sha256' in read ? versionOfContent(read.sha256) : UNREAD_VERSION)
  }

  /** `missing` gives the entries that a later stage will bring, so that a kill before then cannot pass for their deletion. */
  withdraw(plan: RestorePlan, missing: () => Iterable<Entry>): void {
    const ledger = this.#ledger
    if (ledger.isEmpty) return
    const own = [...plan.folders, ...plan.leaves].filter((step) => step.part === this.part && isWrite(step))
    const shared = this.part.restoredByOthers.filter(({by}) => by && isWrite(by))
    let withdrew = false
    for (const entry of [...[...own, ...shared].flatMap((each) => each.entry ?? []), ...missing()])
      withdrew = ledger.withdraw(ledger.rowOf(entry)) || withdrew
    if (withdrew) ledger.save({durable: true})
  }

  /** `steps` are those of all labels. */
  give(steps: readonly Step[], restoreId: string): void {
    const {part} = this
    const ledger = this.#ledger
    const {entries} = ledger.manifest
    for (const step of steps)
      if (step.part === part && step.entry && hasArrived(step)) ledger.agree(ledger.rowOf(step.entry))
    for (const {entry, by} of part.restoredByOthers) {
      if (!by || (hasArrived(by) && versionOf(by.entry as Entry) === versionOf(entry)))
        ledger.agree(ledger.rowOf(entry))
    }
    for (const path of [...part.built.arrived, ...part.ownFiles.standingIn]) ledger.agree(firstFrom(entries, path))
    if (part.globs.isEmpty && !part.run.outcome.error) ledger.moveIn(restoreId)
    try {
      ledger.save()
    } catch (error) {
      const message = `this restore could not be noted in local state (${reasonOf(error)}), so a backup from here will be refused or ask`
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
  const {id, machine} = part.backup.manifest.header
  if (!part.isInPlace || machine.id === '') return undefined
  const latest = at === undefined ? part.backup : await (await part.run.destination()).read().catch(() => undefined)
  return latest?.manifest.header.id === id ? new Agreements(part) : undefined
}
