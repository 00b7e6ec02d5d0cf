import {hostname} from 'node:os'
import {asBuffer} from '../manifest/columns.js'
import type {Entry, Manifest} from '../manifest/entry.js'
import {
  eachEntryOf,
  entriesBeside,
  entryAt,
  type Folds,
  fillColumn,
  foldsOf,
  interleaved,
  outlineOf,
  rowCountOf,
} from '../manifest/folds.js'
import {firstFrom} from '../manifest/search.js'
import {knownMachineId} from '../system/machine-id.js'
import {homeDirectory} from '../system/paths.js'
import {NO_STAMP} from '../system/stamp.js'
import {readFirstReleaseState, removeFirstReleaseState} from './first-release.js'
import type {Columns, LedgerFile} from './ledger-file.js'
import {
  AGREED,
  allSeries,
  NOT_AGREED,
  readLedgerFile,
  WITHDRAWN,
  wasWrittenHere,
  writeLedgerFile,
} from './ledger-file.js'
import type {Version} from './rule.js'
import {keyOf, UNKNOWN_VERSION, versionOf} from './versions.js'

/** Whose a backup is, as far as this machine can tell. */
export type Standing =
  /** This machine wrote it, last or earlier, as on the other of two drives. */
  | 'own'
  /** It has this machine's id, but this machine does not know it: the home was copied, or local state was lost. */
  | 'same-id'
  /** Another machine wrote it, and this one has restored it whole. */
  | 'moved-in'
  | 'foreign'

export function isFromThisMachine({header}: Manifest): boolean {
  return header.machine.id === knownMachineId()
}

/** What a machine still has when its local state, and with it its id, is lost. */
export function hasThisNameAndHome({header: {machine}}: Manifest): boolean {
  return machine.name === hostname() && machine.home === homeDirectory()
}

function isOwn(manifest: Manifest): boolean {
  const {series, lineage} = manifest.header
  // Release 1.0 wrote no lineage, and its word has to be taken.
  return lineage?.[0] === undefined ? isFromThisMachine(manifest) : wasWrittenHere(series, lineage[0])
}

/** Stays the same through a repair. */
const nameOfBackup = ({header}: Manifest): string => `${header.machine.id} ${header.time}`

/** Every version that a ledger file has, by source. */
function versionsIn(file: LedgerFile): Map<string, Version> {
  const known = new Map(file.others)
  let row = 0
  for (const entry of eachEntryOf(file.rows()))
    if (file.agreed[row++] === AGREED) known.set(keyOf(entry), versionOf(entry))
  return known
}

/** Of the rows whose agreement was withdrawn. */
function* withdrawnKeys(rows: Manifest, agreed: Uint8Array): Generator<string> {
  let row = 0
  for (const entry of agreed.includes(WITHDRAWN) ? eachEntryOf(rows) : [])
    if (agreed[row++] === WITHDRAWN) yield keyOf(entry)
}

/** What this machine has agreed on with the other series that it has restored, by source. */
export function versionsOfOtherSeries(series: string): Map<string, Version> {
  const files = allSeries().flatMap((other) => (other === series ? [] : (readLedgerFile(other) ?? [])))
  const known = files.filter((file) => file.hasRestored).flatMap((file) => [...versionsIn(file)])
  return new Map(known.filter(([, version]) => version !== undefined))
}

/** The ledger's rows for a manifest other than the one that it was last written for. */
function columnsFor(manifest: Manifest, file: LedgerFile | undefined): Columns {
  const {entries, header} = manifest
  const earlier = file ? undefined : readFirstReleaseState(manifest)
  const own = isOwn(manifest)
  const known = file ? versionsIn(file) : new Map<string, Version>()
  for (const key of file ? withdrawnKeys(file.rows(), file.agreed) : []) if (!known.has(key)) known.set(key, undefined)
  const others = own ? new Map<string, Version>() : new Map(known)
  const agreed = new Uint8Array(entries.length).map((_, row) => {
    const entry = entries[row] as Entry
    const key = known.size > 0 ? keyOf(entry) : ''
    const version = known.get(key)
    const isWithdrawn = version === undefined && known.has(key)
    // When this machine wrote a manifest, it agreed on all in it that is not marked as inherited.
    const isOwnWork =
      own && !entry.inherited && !isWithdrawn && version !== UNKNOWN_VERSION && !earlier?.undone.has(entry.path)
    const agrees = isOwnWork || earlier?.restored.has(entry.path) || version === versionOf(entry)
    if (agrees || isWithdrawn) others.delete(key)
    else if (known.has(key)) others.set(key, version)
    return agrees ? AGREED : isWithdrawn ? WITHDRAWN : NOT_AGREED
  })
  const stamps = earlier?.stamps ?? new Float64Array(entries.length)
  const movedInto = earlier?.movedInBy ? {backup: nameOfBackup(manifest), restore: earlier.movedInBy} : file?.movedInto
  return {manifest: header.id, last: file?.last, hasRestored: file?.hasRestored, movedInto, agreed, stamps, others}
}

/**
 * For one series of backups, the version of each source that this machine last agreed on with it: one that it stored,
 * installed, or found identical. An instance holds that against one manifest, with a row for each of its entries.
 */
export class Ledger {
  readonly #columns: Columns
  #isSaved: boolean
  #lastRow = 0

  private constructor(
    readonly manifest: Manifest,
    columns: Columns,
    isSaved: boolean,
  ) {
    this.#columns = columns
    this.#isSaved = isSaved
  }

  /** Writes nothing. */
  static of(manifest: Manifest, file = readLedgerFile(manifest.header.series)): Ledger {
    if (file?.manifest !== manifest.header.id || file.agreed.length !== rowCountOf(manifest))
      return new Ledger(manifest, columnsFor(manifest, file), false)
    const {rows: _rows, ...columns} = file
    return new Ledger(manifest, columns, file.digest === manifest.digest)
  }

  /** For a manifest that this machine has just committed in place of that of `before`. `stamps` are its outline's. */
  static after(
    manifest: Manifest,
    stamps: readonly number[],
    before: Ledger | undefined,
    unstored: ReadonlySet<string>,
  ): Ledger {
    const {header} = manifest
    const entries = outlineOf(manifest)
    const kept = before ? before.#columns : undefined
    const known = kept?.others ?? new Map<string, Version>()
    const withdrawn = new Set(before ? withdrawnKeys(before.manifest, before.#columns.agreed) : [])
    const waiting = known.size === 0 ? [] : [...entries.filter((entry) => entry.inherited).map(keyOf), ...unstored]
    const others = new Map(waiting.filter((key) => known.has(key)).map((key) => [key, known.get(key)]))
    for (const key of unstored) if (withdrawn.has(key)) others.set(key, undefined)
    const agreementOn = (entry: Entry): number => {
      if (!entry.inherited) return AGREED
      return withdrawn.size > 0 && withdrawn.has(keyOf(entry)) ? WITHDRAWN : NOT_AGREED
    }
    const [parts, count] = [interleaved(entries, foldsOf(manifest)), rowCountOf(manifest)]
    const agreed = fillColumn(new Uint8Array(count), parts, agreementOn, kept?.agreed)
    const allStamps = fillColumn(new Float64Array(count), parts, (_, index) => stamps[index] as number, kept?.stamps)
    const hasRestored = kept?.hasRestored
    return new Ledger(
      manifest,
      {manifest: header.id, last: header.lineage?.[0], hasRestored, agreed, stamps: allStamps, others},
      false,
    )
  }

  /** A repair changes no entry's place, and gives this machine no say that it did not have. */
  repaired(manifest: Manifest, stamps: readonly number[]): Ledger {
    return new Ledger(
      manifest,
      {...this.#columns, manifest: manifest.header.id, stamps: new Float64Array(stamps)},
      false,
    )
  }

  get standing(): Standing {
    if (isOwn(this.manifest)) return 'own'
    if (isFromThisMachine(this.manifest)) return 'same-id'
    return this.#columns.movedInto?.backup === nameOfBackup(this.manifest) ? 'moved-in' : 'foreign'
  }

  /** The backup was made without the last one that this machine wrote or restored: it is older, or a fork. */
  get hasDiverged(): boolean {
    const {last} = this.#columns
    return last !== undefined && !isOwn(this.manifest) && !this.manifest.header.lineage?.includes(last)
  }

  /** Whether this machine has ever written a backup of this series. */
  get hasWritten(): boolean {
    return wasWrittenHere(this.manifest.header.series, '')
  }

  /** Whether this machine has ever had any of this series. */
  get isEmpty(): boolean {
    const {others, agreed} = this.#columns
    return others.size === 0 && !agreed.includes(AGREED) && !agreed.includes(WITHDRAWN)
  }

  /** Each source's stamp when it was last seen to be its entry. */
  get stamps(): Float64Array {
    return this.#columns.stamps
  }

  /** The rows at which the ledger does not have the entry's version. There are usually none. */
  disputedRows(): number[] {
    const {agreed} = this.#columns
    const rows: number[] = []
    for (let row = 0; row < agreed.length; row++) if (agreed[row] !== AGREED) rows.push(row)
    return rows
  }

  /** Quickest for entries that are asked about in the manifest's order. */
  rowOf(entry: Entry): number {
    const {entries} = this.manifest
    this.#lastRow = entries[this.#lastRow + 1] === entry ? this.#lastRow + 1 : firstFrom(entries, entry.path)
    return this.#lastRow
  }

  versionAt(row: number): Version {
    const entry = entryAt(this.manifest, row)
    return this.#columns.agreed[row] === AGREED ? versionOf(entry) : this.#columns.others.get(keyOf(entry))
  }

  /** The versions of the sources that this machine has had, and that have left the backup since. */
  departed(): Map<string, string> {
    const known = [...this.#columns.others].filter((pair): pair is [string, string] => pair[1] !== undefined)
    const listed = new Set(known.length === 0 ? [] : this.manifest.entries.map(keyOf))
    return new Map(known.filter(([key]) => !listed.has(key)))
  }

  agree(row: number): void {
    const {agreed, others} = this.#columns
    if (agreed[row] === AGREED) return
    agreed[row] = AGREED
    if (others.size > 0) others.delete(keyOf(entryAt(this.manifest, row)))
    this.#isSaved = false
  }

  /** Gives whether there was an agreement. */
  withdraw(row: number): boolean {
    const {agreed, others, stamps} = this.#columns
    const key = others.size > 0 ? keyOf(entryAt(this.manifest, row)) : ''
    if (agreed[row] !== AGREED && others.get(key) === undefined) return false
    agreed[row] = WITHDRAWN
    stamps[row] = NO_STAMP
    others.delete(key)
    this.#isSaved = false
    return true
  }

  /** An undo that brings these edits back makes them changes of this machine's again. */
  noteEditsTakenBack(restore: string, rows: number[]): void {
    this.#columns.editsTakenBack = {restore, rows}
    this.#isSaved = false
  }

  /** `stamps` are those of the entries beside these folds. */
  restamp(stamps: readonly number[], folds: Folds | undefined): void {
    const old = this.#columns.stamps
    const parts = interleaved(entriesBeside(this.manifest, folds), folds)
    this.#columns.stamps = fillColumn(new Float64Array(old.length), parts, (_, index) => stamps[index] as number, old)
    if (!asBuffer(old).equals(asBuffer(this.#columns.stamps))) this.#isSaved = false
  }

  /** This machine has restored all of the backup, so what it has beyond that is new from now on. */
  moveIn(restore: string): void {
    for (const key of this.departed().keys()) this.#columns.others.delete(key)
    // What was agreed with the other side of a fork is no earlier version of this side's, so it must not read as behind.
    const {others} = this.#columns
    for (const [key, version] of this.hasDiverged ? others : [])
      if (version !== undefined) others.set(key, UNKNOWN_VERSION)
    const backup = nameOfBackup(this.manifest)
    if (this.#columns.movedInto?.backup !== backup) this.#columns.movedInto = {backup, restore}
    this.#columns.hasRestored = true
    this.#columns.last = this.manifest.header.lineage?.[0]
    this.#isSaved = false
  }

  save({durable = false} = {}): void {
    if (this.#isSaved) return
    const {header, digest} = this.manifest
    writeLedgerFile(header.series, {...this.#columns, digest}, this.manifest, durable)
    removeFirstReleaseState(header.series)
    this.#isSaved = true
  }
}
