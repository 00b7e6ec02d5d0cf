import {isEncrypted, localPathOf, nameOf} from '../../destinations/address.js'
import type {Backup} from '../../destinations/destination.js'
import {Ledger} from '../../ledger/ledger.js'
import {type Entry, isFileEntry} from '../../manifest/entry.js'
import {sourcePathOf} from '../../mappings/roots.js'
import {commandForLabel, type Finding, firstFew} from '../../sections/finding.js'
import type {AuditedLabel} from '../../sections/section.js'
import type {Collector} from '../../sections/source.js'
import type {Notice} from '../../system/notice.js'
import {isWithin} from '../../system/paths.js'
import {countOf, formatAge} from '../../system/quantities.js'
import {Scratch} from '../../system/scratch.js'
import type {ConfiguredRule} from '../../walker/compile-rules.js'
import {type BackupPlan, planBackup} from '../shared/backup-plan/plan.js'
import {refuseUnmounted} from '../shared/drive-guard.js'
import {findFaults} from '../shared/faults.js'
import type {Ignored} from '../shared/ignored.js'
import type {LabelRun} from '../shared/run.js'
import type {Fate} from './account.js'
import type {LabelCopies} from './copied-paths.js'
import {bareKeyOf, whyKeyIsLost} from './key.js'
import {checkPlace} from './place.js'
import {checkPlainCopies} from './plain-copies.js'
import type {Sample} from './sample.js'
import {UnsavedChanges} from './unsaved-changes.js'

/** The checks of one label: that its backup exists, verifies, is up to date and can be opened elsewhere. */
export class LabelAudit {
  readonly findings: Finding[] = []
  plan: BackupPlan | undefined
  /** The fate of the backup's own files, where they lie in the home. */
  placeFate: Fate = 'atRisk'
  /** Its backup is this machine's own, lies off it, and can be opened without it. */
  #isSound = false
  /** Its backup is another machine's, and nothing of it has been restored here. */
  #isUnknownHere = false
  #changes: UnsavedChanges | undefined
  readonly #excluded: string[] = []
  /** Paths whose entries stay in the backup only because the walk could not look at them. */
  readonly #unseen: string[] = []
  readonly #damaged = new Set<string>()

  constructor(
    readonly run: LabelRun,
    readonly ignored: Ignored,
  ) {}

  async check(): Promise<void> {
    const {run} = this
    const {destination} = run.label
    const path = localPathOf(destination)
    if (path !== undefined) refuseUnmounted(path, destination.type === 'folder')
    const backup = await (await run.destination()).read()
    // This can take hours, so it comes before the plan, which must be fresh. A failure waits until the plan is made.
    const verifying = backup ? findFaults(run, backup) : Promise.resolve([])
    await verifying.catch(() => run.options.signal?.throwIfAborted())
    const ledger = backup && Ledger.of(backup.manifest)
    this.#isUnknownHere = ledger?.standing === 'foreign' && ledger.isEmpty
    const plan = await this.#makePlan(backup, ledger)
    this.plan = plan
    this.#changes = new UnsavedChanges(plan)

    if (!isEncrypted(destination))
      this.findings.push(...(await checkPlainCopies(run, plannedFiles(plan), this.ignored)))
    const place = await checkPlace(run)
    this.placeFate = place.fate
    this.findings.push(...place.findings)
    if (!backup) return this.#add('no-backup', `has no backup in ${nameOf(destination)}`, this.#command('backup'))
    const isOwn = plan.ledger?.standing !== 'foreign'
    if (backup.unlisted)
      this.#add('no-backup', 'its backup has no manifest, so it cannot be checked', this.#command('backup'))
    else if (!isOwn) this.#noteOtherMachine(plan.ledger as Ledger)
    for (const fault of await verifying) this.#damaged.add(fault.path)
    if (this.#damaged.size > 0) {
      const message = `${countOf(this.#damaged.size, 'file')} missing or damaged in the backup: ${firstFew([...this.#damaged], 2)}`
      this.#add('damaged', message, this.#command('verify', '--repair'))
    }
    for (const {message, fix} of backup.stranded ?? []) this.#add('stranded', message, fix)
    const key = await bareKeyOf(run)
    const keyTrouble = key && (await whyKeyIsLost(key, run.options.signal))
    if (keyTrouble) this.#add('key', keyTrouble, this.#command('key passwd'))
    this.#isSound = isOwn && !keyTrouble && place.fate !== 'atRisk'
  }

  /** Undefined if the check did not get as far as a plan. */
  get audited(): AuditedLabel | undefined {
    const {plan, run} = this
    if (!plan) return undefined
    const [planned, changed] = [() => plannedFiles(plan), () => [...(this.#changes?.paths() ?? []), ...this.#damaged]]
    return {label: run.label, backup: plan.base, isSound: this.#isSound, planned, changed}
  }

  get copies(): LabelCopies {
    const {entries = [], toStore = []} = this.plan ?? {}
    const stale = this.#isSound ? this.#changes?.stalePaths() : undefined
    const isSeen = (entry: Entry): boolean => !this.#unseen.some((path) => isWithin(path, sourcePathOf(entry)))
    const isCurrent = (entry: Entry): boolean =>
      stale !== undefined && !stale.has(entry.path) && !this.#damaged.has(entry.path) && isSeen(entry)
    function* current(): LabelCopies['current'] {
      for (const entry of entries) if (isHere(entry) && isCurrent(entry)) yield entry
    }
    function* pending(): LabelCopies['pending'] {
      for (const entry of entries) if (isHere(entry) && !isCurrent(entry)) yield entry
      for (const {file} of toStore) yield file
    }
    return {name: this.run.label.name, current: current(), pending: pending(), excluded: this.#excluded}
  }

  /** Names what the next backup would change, but for what `needsNoBackup`. `waiting` are the account's files at risk here. */
  checkChanges(waiting: Sample | undefined, needsNoBackup: (path: string) => boolean): void {
    const manifest = this.plan?.base?.manifest
    // On a machine that has had none of the backup, everything differs, and that has been said.
    if (!manifest || this.#isUnknownHere) return
    const planned = this.#changes?.sample(needsNoBackup)
    // A file that is at risk for no other reason has come since the plan was made.
    const paths = planned?.count || this.findings.length > 0 ? planned : waiting
    if (!paths?.count) return
    const where = this.plan?.ledger?.standing === 'foreign' ? ', edited here' : ''
    const since = `${where} since the last backup (${formatAge(manifest.header.time)})`
    this.#add('changed', `${countOf(paths.count, 'change')}${since}: ${paths.words}`, this.#command('backup'))
  }

  #noteOtherMachine({manifest, hasWritten, hasDiverged}: Ledger): void {
    const {name} = manifest.header.machine
    const message = `its backup is of another machine, ${name}`
    // A restore and a backup here would take it back, and shut the new machine out.
    const fix = `If you have moved to ${name}, run the audit there, and copy over by hand whatever you have edited here since.`
    if (hasWritten && !hasDiverged) this.#add('no-backup', `${message}, which has taken it over from this one`, fix)
    else this.#add('no-backup', message, this.#command('restore'))
  }

  #add(kind: Finding['kind'], message: string, fix: string, path?: string): void {
    this.findings.push({kind, label: this.run.label.name, path, message, fix})
  }

  #command(command: string, ...words: string[]): string {
    return commandForLabel(this.run.config, command, this.run.label.name, ...words)
  }

  /** What a backup could not save is a finding. Its lesser remarks are for `backup` to make. */
  async #makePlan(backup: Backup | undefined, ledger: Ledger | undefined): Promise<BackupPlan> {
    const {run} = this
    const notify = ({level, path, message, fix}: Notice): void => {
      if (level !== 'problem') return
      if (path !== undefined) this.#unseen.push(path)
      if (path === undefined || !this.ignored.has(path))
        this.#add('unchecked', message, fix ?? this.#command('backup'), path)
    }
    const decided: Collector['decided'] = (item, rule, included) => {
      // Only what the user wrote lets a file go. App-config's lists say what to pluck, and a cache needs its own evidence.
      const {spec} = rule as Partial<ConfiguredRule>
      if (!included && spec && !spec.rebuildable) this.#excluded.push(item.path)
    }
    const scratch = new Scratch()
    try {
      return await planBackup(
        {...run, notify, destination: () => run.destination()},
        backup,
        {decided, ledger, readsAll: true},
        scratch,
      )
    } finally {
      scratch.remove()
    }
  }
}

/** False for what only an earlier machine had. */
const isHere = (entry: Entry | undefined): entry is Entry => entry !== undefined && !entry.inherited

/** The files that the label would hold after a backup. */
function* plannedFiles({entries, toStore}: BackupPlan): ReturnType<AuditedLabel['planned']> {
  for (const entry of entries) if (isHere(entry) && isFileEntry(entry)) yield entry
  for (const {file} of toStore) yield file
}
