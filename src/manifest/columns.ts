// A manifest's entries as columns, which is how the ledger keeps them. A row becomes an object only when it is asked for.
import type {Entry, ManifestHeader, Origin} from './entry.js'
import {FileRow, factsAt, RECORD_BYTES, Records, sizeAt} from './file-row.js'
import {ManifestReader} from './reader.js'

/** A row's kind. A plain file or folder has none of the optional members, and a path that is UTF-8. */
export const [OTHER, PLAIN_FILE, PLAIN_FOLDER] = [0, 1, 2]

/** Keeps what follows at a multiple of 8. */
export const padding = (length: number): Buffer => Buffer.alloc(-length & 7, ' ')

/** In memory that threads share, and in the order in which they are stored. */
export interface Rows {
  kinds: Uint8Array
  /** Each is an index into the manifest's origins. */
  origins: Int32Array
  /** Where each row's path ends in `paths`. */
  ends: Uint32Array
  records: Uint8Array
  /** Each with a NUL after it. That of a row which is not plain is empty. */
  paths: Uint8Array
}

export const asBuffer = (view: ArrayBufferView): Buffer => Buffer.from(view.buffer, view.byteOffset, view.byteLength)

export const pathStartOf = ({ends}: Pick<Rows, 'ends'>, row: number): number =>
  row === 0 ? 0 : (ends[row - 1] as number)

/** Far quicker than one at a time. */
export function pathsIn(rows: Rows, start: number, end: number): string[] {
  return asBuffer(rows.paths)
    .toString('utf8', pathStartOf(rows, start), pathStartOf(rows, end) - 1)
    .split('\0')
}

/** So many paths are decoded at once. */
const ROWS_A_BLOCK = 1024

export interface PlainFiles {
  paths: string[]
  sizes: number[]
}

/** A block at a time. */
export function* plainFilesIn(rows: Rows): Generator<PlainFiles> {
  const {kinds} = rows
  const records = new Records(asBuffer(rows.records))
  for (let row = 0; row < kinds.length; ) {
    const files: PlainFiles = {paths: [], sizes: []}
    for (const path of pathsIn(rows, row, Math.min(kinds.length, row + ROWS_A_BLOCK))) {
      if (kinds[row++] !== PLAIN_FILE) continue
      files.paths.push(path)
      files.sizes.push(sizeAt(records, row - 1))
    }
    yield files
  }
}

/** Reads what write-columns.ts wrote: the manifest's header line, the `Rows`, and the lines of those that are not plain. */
export class EntryColumns {
  readonly header: ManifestHeader
  readonly origins: readonly Origin[]
  readonly count: number
  readonly rows: Rows
  /** The entries of the rows that are not plain. */
  readonly others: Entry[] = []
  readonly records: Records
  readonly #paths: Buffer
  readonly #entries: (Entry | undefined)[]
  #lastFound = 0

  /** `bytes` must begin at a multiple of 8, and are not copied. */
  constructor(
    readonly bytes: Buffer,
    where: string,
  ) {
    let at = 0
    const take = (length: number): Buffer => {
      const start = at
      at += length + padding(length).length
      return bytes.subarray(start, start + length)
    }
    const reader = new ManifestReader(where, (entry) => this.others.push(entry))
    reader.addText(take(bytes.indexOf('\n') + 1).toString())
    this.header = reader.header as ManifestHeader
    this.origins = reader.origins
    const count = reader.expected
    this.count = count
    const kinds = take(count)
    const origins = new Int32Array(bytes.buffer, take(count * 4).byteOffset, count)
    const ends = new Uint32Array(bytes.buffer, take(count * 4).byteOffset, count)
    this.records = new Records(take(count * RECORD_BYTES))
    this.#paths = take(pathStartOf({ends}, count))
    this.rows = {kinds, origins, ends, records: this.records.bytes, paths: this.#paths}
    reader.addText(bytes.toString('utf8', at))
    this.#entries = new Array(count)
    let row = -1
    for (const entry of this.others) {
      row = kinds.indexOf(OTHER, row + 1)
      this.#entries[row] = entry
    }
  }

  pathAt(row: number): string {
    const {rows} = this
    return (
      this.#entries[row]?.path ?? this.#paths.toString('utf8', pathStartOf(rows, row), (rows.ends[row] as number) - 1)
    )
  }

  /** The same object each time. */
  entryAt(row: number): Entry {
    this.#entries[row] ??= this.passingEntryAt(row)
    return this.#entries[row]
  }

  /** For a caller that lets each go again. */
  *passingEntries(start: number, end: number): Generator<Entry> {
    for (let row = start; row < end; )
      for (const path of pathsIn(this.rows, row, Math.min(end, row + ROWS_A_BLOCK)))
        yield this.passingEntryAt(row++, path)
  }

  passingEntryAt(row: number, path: string = this.pathAt(row)): Entry {
    const {kinds, origins} = this.rows
    if (kinds[row] === OTHER) return this.#entries[row] as Entry
    const origin = this.origins[origins[row] as number] as Origin
    const place = {records: this.records, record: row}
    if (kinds[row] === PLAIN_FILE) return new FileRow(path, origin, place)
    const {mtime, mode} = factsAt(place)
    return {path, type: 'directory', origin, mtime, mode}
  }

  /** As `firstFrom`. It searches outwards from its last answer, since a walk asks in nearly the manifest's order. */
  firstFrom(path: string): number {
    let [low, high] = [this.#lastFound, this.#lastFound]
    for (let step = 1; high < this.count && this.pathAt(high) < path; step *= 2)
      [low, high] = [high + 1, Math.min(this.count, high + step)]
    for (let step = 1; low > 0 && this.pathAt(low - 1) >= path; step *= 2)
      [low, high] = [Math.max(0, low - step), low - 1]
    while (low < high) {
      const middle = (low + high) >>> 1
      if (this.pathAt(middle) < path) low = middle + 1
      else high = middle
    }
    this.#lastFound = low
    return low
  }

  /** The row that has this path, if any has. */
  rowOf(path: string): number | undefined {
    const row = this.firstFrom(path)
    return row < this.count && this.pathAt(row) === path ? row : undefined
  }
}
