// One label's snapshots: which is the latest, how they are related, and what is amiss with them.
import {RefreshError} from '../../../system/errors.js'
import {eachAtOnce} from '../../each-at-once.js'
import {conflictsIn} from '../objects/conflicts.js'
import {ObjectFault} from '../objects/envelope.js'
import type {Objects} from '../objects/objects.js'
import {catalogOf, type Snapshot, tagOf} from './catalog.js'
import {type Family, familyOf, type OpenSnapshot} from './family.js'
import type {Head} from './head.js'
import {headOf} from './revisions.js'
import {judgeBranches, type Verdicts} from './stranded.js'

/** The label's snapshots, as the store was last listed. */
export class SnapshotHistory {
  readonly tag: string
  /** Newest first. */
  readonly snapshots: Snapshot[]
  readonly #strays: string[]
  #latest: Promise<OpenSnapshot | undefined> | undefined
  #family: Promise<Family> | undefined
  #verdicts: Promise<Verdicts> | undefined

  constructor(private readonly objects: Objects) {
    const {snapshots, strays} = catalogOf(objects)
    this.tag = tagOf(objects.key, objects.location.context.label)
    this.snapshots = snapshots.filter(({tag}) => tag === this.tag)
    this.#strays = strays
  }

  /** The highest sequence that is in the store. */
  get #listed(): number {
    return this.snapshots[0]?.sequence ?? 0
  }

  /** The highest that this machine has ever found or written there. */
  get #seen(): number {
    return this.objects.location.memory.latest?.[this.tag] ?? 0
  }

  get nextSequence(): number {
    return Math.max(this.#listed, this.#seen) + 1
  }

  /** Whether the store lacks a snapshot that this machine has seen in it. */
  get isRolledBack(): boolean {
    return this.#seen > this.#listed
  }

  /** Whether a new snapshot is needed to have one latest that can be read, even if no file has changed. */
  needsSuccessor(head: Head): boolean {
    const [newest, second] = this.snapshots
    const isNewest = newest?.revisions.some(({name}) => name === head.name)
    return !isNewest || this.isRolledBack || second?.sequence === this.#listed
  }

  #rememberLatest(sequence: number, series: string): void {
    const {location} = this.objects
    const {memory} = location
    location.remember({
      latest: {...memory.latest, [this.tag]: Math.max(sequence, this.#seen)},
      series: {...memory.series, [this.tag]: series},
    })
  }

  /** Notes that this machine has written the next snapshot. */
  async rememberWritten(sequence: number, series: string): Promise<void> {
    const {location} = this.objects
    const base = (await this.latest())?.snapshot.sequence ?? 0
    const run = location.memory.written?.[this.tag]
    const from = run && run.to >= base ? Math.min(run.from, base + 1) : base + 1
    location.remember({written: {...location.memory.written, [this.tag]: {from, to: sequence}}})
    this.#rememberLatest(sequence, series)
  }

  #reportOddities(): void {
    for (const stray of this.#strays) {
      this.objects.reportOnce({
        level: 'problem',
        message: `the vault's object ${stray} was written under another key, or renamed, and is not used`,
        fix: 'Find out who put it there, then move it (and any copy under spare/) out of the vault.',
      })
    }
    if (this.isRolledBack) {
      this.objects.reportOnce({
        level: 'problem',
        message: 'the newest snapshot that this machine has seen is missing from the vault',
        fix: 'If the vault is in a synced folder, let it finish syncing. Otherwise back up again.',
      })
    }
    for (const {message, fix} of conflictsIn(this.objects.location))
      this.objects.reportOnce({level: 'warning', message, fix})
  }

  #reportOtherSeries({header}: Head): void {
    const {location} = this.objects
    if ((location.memory.series?.[this.tag] ?? header.series) === header.series) return
    this.objects.reportOnce({
      level: 'warning',
      message: `${location.name} now holds another backup of this label than when this machine last used it`,
      fix: 'If you did not replace the vault, find out who did.',
    })
  }

  #reportUnreadable(fault: ObjectFault, consequence: string): void {
    this.objects.reportOnce({
      level: 'problem',
      message: `${fault.message}, and has no good spare; ${consequence}`,
      fix: 'If the vault is in a synced folder, let it finish syncing. Otherwise back up on the machine that has the files.',
    })
  }

  /** The newest snapshot that can be read. Throws if there are snapshots and none can. */
  latest(): Promise<OpenSnapshot | undefined> {
    this.#latest ??= this.#findLatest()
    return this.#latest
  }

  family(): Promise<Family> {
    this.#family ??= this.latest().then((latest) =>
      latest ? familyOf(this.objects, latest.snapshot, this.snapshots) : {line: [], branches: []},
    )
    return this.#family
  }

  /** Warns of each branch that is stranded. */
  verdicts(): Promise<Verdicts> {
    this.#verdicts ??= this.#judge()
    return this.#verdicts
  }

  async #judge(): Promise<Verdicts> {
    const passedOver = (await this.latest())?.head.descent?.passedOver ?? []
    const verdicts = await judgeBranches(this.objects, await this.family(), passedOver)
    for (const {message, fix} of verdicts.stranded) this.objects.reportOnce({level: 'warning', message, fix})
    return verdicts
  }

  async #findLatest(): Promise<OpenSnapshot | undefined> {
    const {location} = this.objects
    this.#reportOddities()
    const faults: ObjectFault[] = []
    for (const snapshot of this.snapshots) {
      const head = await headOf(this.objects, snapshot)
      if (head instanceof ObjectFault) {
        faults.push(head)
        continue
      }
      for (const fault of faults) this.#reportUnreadable(fault, `the older snapshot ${head.header.id} stands in for it`)
      this.#reportOtherSeries(head)
      this.#rememberLatest(snapshot.sequence, head.header.series)
      return {snapshot, head}
    }
    if (!faults[0] || location.context.adopt) return undefined
    throw new RefreshError('DAMAGED_VAULT', `No snapshot of this label can be read: ${faults[0].message}.`, [
      'If the vault is in a synced folder, let it finish syncing. Otherwise put back a good copy, if you have one.',
      `Or, if this machine still has the files: ${location.command('backup', '--adopt')}`,
    ])
  }

  /** In the order of `snapshots`; undefined, and reported, for each that cannot be read. */
  async heads(): Promise<(Head | undefined)[]> {
    this.#reportOddities()
    const heads = await eachAtOnce(this.snapshots, this.objects.location.readsAtOnce, (one) =>
      headOf(this.objects, one),
    )
    return heads.map((head) =>
      head instanceof ObjectFault ? void this.#reportUnreadable(head, 'that snapshot cannot be restored') : head,
    )
  }
}
