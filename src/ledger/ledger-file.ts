// A ledger on disk: a JSON line, then columns with a row for each entry of one manifest, and last a CRC-32 of all that.

import fs from 'node:fs'
import {dirname} from 'node:path'
import {crc32} from 'node:zlib'
import {EntryColumns, padding} from '../manifest/columns.js'
import type {Manifest, ManifestHeader} from '../manifest/entry.js'
import {recalledManifest} from '../manifest/folds.js'
import {bytesOfColumns} from '../manifest/write-columns.js'
import {isAbandonedWrite, writeAtomically} from '../system/atomic-write.js'
import {ifPresent, lstatIfPresent, namesIn, readInto, removeTree} from '../system/disk.js'
import {ifAble} from '../system/errors.js'
import {refuseNewer} from '../system/format-version.js'
import {readStateFile, replaceStateFile, statePath, statePlaces, writeWhereRoom} from '../system/state.js'
import type {Version} from './rule.js'

const FORMAT = 'computer-refresh-ledger'
const VERSION = 3
const CRC_BYTES = 4

/** What the ledger has of a row's source: whatever `others` says, the entry's own version, or a withdrawn agreement. */
export const [NOT_AGREED, AGREED, WITHDRAWN] = [0, 1, 2]

/** What a backup of that same manifest needs, which is quick to read. */
export interface Columns {
  /** The id of the manifest whose entries the rows are. */
  manifest: string
  /** That manifest's digest, if it has one. */
  digest?: string
  /** The lineage token of the last backup that this machine wrote or restored whole. */
  last?: string
  /** The backup that this machine has restored whole, and the id of the restore that first did. */
  movedInto?: {backup: string; restore: string}
  /** Whether it has ever restored one whole. */
  hasRestored?: boolean
  /** The rows at which a restore replaced an edit of the entry's own version. */
  editsTakenBack?: {restore: string; rows: number[]}
  /** `AGREED`, `WITHDRAWN` or `NOT_AGREED` for each row. */
  agreed: Uint8Array
  stamps: Float64Array
  /** The ledger's version of every other source that it knows. Undefined is an agreement that was withdrawn. */
  others: Map<string, Version>
}

export interface LedgerFile extends Columns {
  /** What each row is of. `header` is that manifest's own, for a caller that has it. */
  rows(header?: ManifestHeader): Manifest
}

const folderOf = (series: string): string => statePath('ledger', series)
const fileOf = (series: string): string => `${folderOf(series)}/ledger`

export const allSeries = (): string[] => [...new Set(statePlaces('ledger').flatMap(namesIn))]

function parse(bytes: Buffer, path: string): LedgerFile | undefined {
  const start = bytes.indexOf('\n') + 1
  const {format, version, count, others, ...header} = JSON.parse(bytes.toString('utf8', 0, start))
  if (format === FORMAT) refuseNewer(path, 'ledger', version, VERSION)
  const end = bytes.length - CRC_BYTES
  if (
    format !== FORMAT ||
    version !== VERSION ||
    end < start ||
    crc32(bytes.subarray(0, end)) !== bytes.readUInt32LE(end)
  )
    return undefined
  const stamps = new Float64Array(count)
  const agreedAt = start + bytes.copy(new Uint8Array(stamps.buffer), 0, start)
  const rowsAt = agreedAt + count + padding(count).length
  return {
    ...(header as Omit<Columns, 'stamps' | 'agreed' | 'others'>),
    stamps,
    agreed: new Uint8Array(bytes.subarray(agreedAt, agreedAt + count)),
    others: new Map((others as [string, string | null][]).map(([key, known]) => [key, known ?? undefined])),
    rows(own) {
      const columns = new EntryColumns(bytes.subarray(rowsAt, end), path)
      return Object.assign(recalledManifest(own ?? columns.header, columns), {digest: header.digest})
    },
  }
}

function* bytesOf({agreed, stamps, others, ...header}: Columns, rows: Manifest): Generator<Uint8Array> {
  const line = Buffer.from(
    JSON.stringify({format: FORMAT, version: VERSION, ...header, count: agreed.length, others: [...others]}),
  )
  const first = [
    line,
    padding(line.length + 1),
    Buffer.from('\n'),
    new Uint8Array(stamps.buffer),
    agreed,
    padding(agreed.length),
  ]
  let crc = 0
  for (const chunks of [first, bytesOfColumns(rows)]) {
    for (const chunk of chunks) {
      // Node takes an empty buffer for a new start.
      if (chunk.length > 0) crc = crc32(chunk, crc)
      yield chunk
    }
  }
  const last = Buffer.alloc(CRC_BYTES)
  last.writeUInt32LE(crc)
  yield last
}

/** Into memory that a worker can read too. */
function readShared(path: string): Buffer {
  const descriptor = fs.openSync(path, 'r')
  try {
    return readInto(descriptor, Buffer.from(new SharedArrayBuffer(fs.fstatSync(descriptor).size)))
  } finally {
    fs.closeSync(descriptor)
  }
}

/** One that is absent or damaged reads as undefined: without it this machine vouches for less, never for more. */
export function readLedgerFile(series: string): LedgerFile | undefined {
  const bytes = readStateFile(fileOf(series), readShared)
  try {
    return bytes && parse(bytes, fileOf(series))
  } catch (error) {
    if (error instanceof SyntaxError) return undefined
    throw error
  }
}

/** A withdrawal must be `durable` before the disk changes. An agreement that a power cut takes back costs only time. */
export function writeLedgerFile(series: string, columns: Columns, rows: Manifest, durable: boolean): void {
  for (const name of namesIn(folderOf(series)).filter(isAbandonedWrite)) removeTree(`${folderOf(series)}/${name}`)

  const written = replaceStateFile(fileOf(series), (place) => writeAtomically(place, bytesOf(columns, rows), {durable}))
  if (!durable || written === fileOf(series)) return
  // The disk is full. What was withdrawn must not count again when a spare place is cleared, so the rest goes too.
  const tokens = ifPresent(() => fs.readFileSync(`${folderOf(series)}/written`))
  if (written && tokens) ifAble(() => fs.appendFileSync(`${dirname(written)}/written`, tokens, {mode: 0o600}))
  for (const folder of written ? [folderOf(series)] : statePlaces('ledger', series)) removeTree(folder)
}

/** Called before a commit, so that a kill just after it leaves a backup that this machine knows for its own. */
export function noteWritten(series: string, token: string): void {
  writeWhereRoom(folderOf(series), (folder) => {
    fs.mkdirSync(folder, {recursive: true, mode: 0o700})
    fs.appendFileSync(`${folder}/written`, `${token}\n`, {mode: 0o600})
  })
}

export function wasWrittenHere(series: string, token: string): boolean {
  const hasToken = (path: string) => ifPresent(() => fs.readFileSync(path))?.includes(`${token}\n`)
  return statePlaces('ledger', series, 'written').some(hasToken)
}

/** The token of the last backup that this machine wrote in each of the other series. */
export function lastWrittenBeside(series: string): string[] {
  const others = allSeries().filter((other) => other !== series)
  return others.flatMap(
    (other) =>
      readStateFile(`${folderOf(other)}/written`)
        ?.toString()
        .split('\n')
        .at(-2) ?? [],
  )
}

/** About how many entries the largest of this machine's backups has: a hint that can be had before any manifest is read. */
export function mostRows(): number {
  const usualRowBytes = 130
  return Math.max(0, ...allSeries().map((series) => lstatIfPresent(fileOf(series))?.size ?? 0)) / usualRowBytes
}
