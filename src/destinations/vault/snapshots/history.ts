// One label's snapshots: which is the latest, and which is meant by `--at`.
import {RefreshError, UsageError} from '../../../system/errors.js'
import {eachAtOnce} from '../../each-at-once.js'
import {ObjectFault} from '../objects/envelope.js'
import type {Objects} from '../objects/objects.js'
import {catalogOf, type Snapshot, tagOf} from './catalog.js'
import type {Head} from './head.js'
import {headOf} from './revisions.js'

const DATE = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(\.\d+)?(Z|[+-]\d\d:\d\d)?)?$/
const SEE_LIST = 'List them with: computer-refresh snapshots CONFIG'

/** The last moment of the day, minute or second that is written; local time unless it names a zone. */
function endOf(text: string): number | undefined {
  const [, year, month, day, minute = '23:59', second = ':59', fraction = '.999', zone = ''] = DATE.exec(text) ?? []
  const time = Date.parse(`${year}-${month}-${day}T${minute}${second}${fraction}${zone}`)
  // Date.parse would take 30 February for a day in March.
  const isReal = new Date(Date.UTC(Number(year), Number(month) - 1, Number(day))).getUTCDate() === Number(day)
  return isReal && !Number.isNaN(time) ? time : undefined
}

/** The label's snapshots, as the store was last listed. */
export class SnapshotHistory {
  readonly tag: string
  /** Newest first. */
  readonly snapshots: Snapshot[]
  readonly #strays: string[]

  /** As of the location's last listing. */
  constructor(private readonly objects: Objects) {
    const {snapshots, strays} = catalogOf(objects)
    this.tag = tagOf(objects.key, objects.location.context.label)
    this.snapshots = snapshots.filter(({tag}) => tag === this.tag)
    this.#strays = strays
  }

  get #listed(): number {
    return this.snapshots[0]?.sequence ?? 0
  }

  get #seen(): number {
    return this.objects.location.memory.latest?.[this.tag] ?? 0
  }

  get nextSequence(): number {
    return Math.max(this.#listed, this.#seen) + 1
  }

  /** Whether a new snapshot is needed to have one latest that can be read, even if no file has changed. */
  needsSuccessor(head: Head): boolean {
    const [newest, second] = this.snapshots
    const isNewest = newest?.revisions.some(({name}) => name === head.name)
    return !isNewest || this.#seen > this.#listed || second?.sequence === this.#listed
  }

  rememberLatest(sequence: number): void {
    const {location} = this.objects
    if (sequence > this.#seen) location.remember({latest: {...location.memory.latest, [this.tag]: sequence}})
  }

  #reportOddities(): void {
    for (const stray of this.#strays) {
      this.objects.reportOnce({
        level: 'problem',
        message: `the vault's object ${stray} was written under another key, or renamed, and is not used`,
        fix: 'Find out who put it there, then move it (and any copy under spare/) out of the vault.',
      })
    }
    if (this.#seen > this.#listed) {
      this.objects.reportOnce({
        level: 'problem',
        message: 'the newest snapshot that this machine has seen is missing from the vault',
        fix: 'If the vault is in a synced folder, let it finish syncing. Otherwise back up again.',
      })
    }
    if (this.snapshots[1]?.sequence === this.#listed) {
      this.objects.reportOnce({
        level: 'warning',
        message: 'two backups were made at once, as can happen in a synced folder; one of them counts as the latest',
        fix: `Both can be restored, with --at. ${SEE_LIST}`,
      })
    }
  }

  #reportUnreadable(fault: ObjectFault, consequence: string): void {
    this.objects.reportOnce({
      level: 'problem',
      message: `${fault.message}, and has no good spare; ${consequence}`,
      fix: 'If this machine still has the files, back up again.',
    })
  }

  /** The newest snapshot that can be read. Throws if there are snapshots and none can. */
  async latest(): Promise<Head | undefined> {
    this.#reportOddities()
    const faults: ObjectFault[] = []
    for (const snapshot of this.snapshots) {
      const head = await headOf(this.objects, snapshot)
      if (head instanceof ObjectFault) {
        faults.push(head)
        continue
      }
      for (const fault of faults) this.#reportUnreadable(fault, `the older snapshot ${head.header.id} stands in for it`)
      this.rememberLatest(snapshot.sequence)
      return head
    }
    if (!faults[0]) return undefined
    throw new RefreshError('DAMAGED_VAULT', `No snapshot of this label can be read: ${faults[0].message}.`, [
      'Put back a good copy of the vault, if you have one.',
      'Or, if this machine still has the files, back up to a new destination.',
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

  /** `at` is a snapshot's id, the start of one, or a date. */
  async at(at: string): Promise<Head> {
    const {label} = this.objects.location.context
    const end = endOf(at)
    if (end === undefined && !/^[0-9a-f]+$/i.test(at)) {
      throw new UsageError(`--at ${at} is neither a snapshot id nor a date.`, [
        'Write a date as 2026-03-01, or with a time as "2026-03-01 18:30".',
        SEE_LIST,
      ])
    }
    const matches = (await this.heads()).filter((head): head is Head => {
      if (!head) return false
      return end === undefined ? head.header.id.startsWith(at.toLowerCase()) : Date.parse(head.header.time) <= end
    })
    if (end === undefined && matches.length > 1) {
      throw new UsageError(`${matches.length} snapshots of "${label}" have an id that starts with ${at}.`, [SEE_LIST])
    }
    if (matches[0]) return matches[0]
    const wanted = end === undefined ? `with the id ${at}` : `from ${at} or earlier`
    throw new UsageError(`"${label}" has no snapshot ${wanted}.`, [SEE_LIST, 'Choose labels with --labels.'])
  }
}
