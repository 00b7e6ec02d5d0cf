// A home has half a million files. As plain objects, their numbers and hashes would be most of a command's memory.
import type {Entry, FileEntry, Origin} from './entry.js'

/** Size, time, mode and stamp as doubles, and then the hash. */
export const RECORD_BYTES = 64
const NUMBERS = RECORD_BYTES / 8
const [SIZE, MTIME, MODE, STAMP] = [0, 1, 2, 3]
const HASH_AT = 32
const RECORDS_A_PAGE = 1024

/** Records of files, one after another, outside the heap. */
export class Records {
  readonly numbers: Float64Array

  /** `bytes` must begin at a multiple of 8. */
  constructor(readonly bytes: Buffer) {
    this.numbers = new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8)
  }
}

type Facts = Pick<FileEntry, 'size' | 'mode' | 'mtime'>

/** Where a file's record is. */
export interface RecordPlace {
  readonly records: Records
  readonly record: number
}

let page: Records | undefined
let used = 0

export function newRecord({size, mode, mtime}: Facts): RecordPlace {
  if (!page || used === RECORDS_A_PAGE) [page, used] = [new Records(Buffer.alloc(RECORDS_A_PAGE * RECORD_BYTES)), 0]
  page.numbers[used * NUMBERS + SIZE] = size
  page.numbers[used * NUMBERS + MTIME] = mtime
  page.numbers[used * NUMBERS + MODE] = mode
  return {records: page, record: used++}
}

export const sizeAt = ({numbers}: Records, record: number): number => numbers[record * NUMBERS + SIZE] as number

export function factsAt({records: {numbers}, record}: RecordPlace): Omit<Facts, 'size'> {
  return {mtime: numbers[record * NUMBERS + MTIME] as number, mode: numbers[record * NUMBERS + MODE] as number}
}

export function setHash({records, record}: RecordPlace, sha256: string): void {
  records.bytes.write(sha256, record * RECORD_BYTES + HASH_AT, 'hex')
}

/** A stamp is no part of an entry. Its slot is for a walk that has found the file. */
export function setStamp({records, record}: RecordPlace, stamp: number): void {
  records.numbers[record * NUMBERS + STAMP] = stamp
}

export const stampAt = ({records, record}: RecordPlace): number => records.numbers[record * NUMBERS + STAMP] as number

/** The entry of a file that has none of the optional members. */
export class FileRow implements FileEntry, RecordPlace {
  readonly records: Records
  readonly record: number

  constructor(
    readonly path: string,
    readonly origin: Origin,
    place: RecordPlace,
  ) {
    this.records = place.records
    this.record = place.record
  }

  get type(): 'file' {
    return 'file'
  }

  get size(): number {
    return sizeAt(this.records, this.record)
  }

  get mtime(): number {
    return this.records.numbers[this.record * NUMBERS + MTIME] as number
  }

  get mode(): number {
    return this.records.numbers[this.record * NUMBERS + MODE] as number
  }

  get sha256(): string {
    const start = this.record * RECORD_BYTES
    return this.records.bytes.toString('hex', start + HASH_AT, start + RECORD_BYTES)
  }

  toJSON(): FileEntry {
    const {path, type, origin, mtime, mode, size, sha256} = this
    return {path, type, origin, mtime, mode, size, sha256}
  }
}

export function rowOf(entry: FileEntry): FileRow {
  const place = newRecord(entry)
  setHash(place, entry.sha256)
  return new FileRow(entry.path, entry.origin, place)
}

/** A copy with some members changed. A spread would lose what a FileRow looks up, and does not compile. */
export function withChanges<Item extends Entry>(entry: Item, changes: Partial<Item> = {}): Item {
  return {...(entry instanceof FileRow ? (entry.toJSON() as Item) : entry), ...changes}
}
