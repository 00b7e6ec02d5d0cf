// A ledger on disk: a JSON line, then one column after another, with a row for each entry of one manifest.

import fs from 'node:fs'
import {dirname} from 'node:path'
import {crc32} from 'node:zlib'
import {isAbandonedWrite, writeAtomically} from '../system/atomic-write.js'
import {ifPresent, lstatIfPresent, namesIn, removeTree} from '../system/disk.js'
import {ifAble, RefreshError} from '../system/errors.js'
import {readStateFile, replaceStateFile, statePath, statePlaces, writeWhereRoom} from '../system/state.js'
import type {Version} from './rule.js'
import {VERSION_BYTES} from './versions.js'

const FORMAT = 'computer-refresh-ledger'
const VERSION = 1

/** What a backup of that same manifest needs, which is quick to read. */
export interface Columns {
  /** The id of the manifest whose entries the rows are. */
  manifest: string
  /** The lineage token of the last backup that this machine wrote or restored whole. */
  last?: string
  /** The backup that this machine has restored whole, and the id of the restore that first did. */
  movedInto?: {backup: string; restore: string}
  /** Whether it has ever restored one whole. */
  hasRestored?: boolean
  /** The rows at which a restore replaced an edit of the entry's own version. */
  editsTakenBack?: {restore: string; rows: number[]}
  /** 1 where the ledger has the entry's own version. */
  agreed: Uint8Array
  stamps: Float64Array
  /** The ledger's version of every other source that it knows. Undefined is an agreement that was withdrawn. */
  others: Map<string, Version>
}

/** What each row is of, for when the backup has another manifest. */
export interface Rows {
  keys: string[]
  /** VERSION_BYTES for each. */
  versions: Buffer
}

export interface LedgerFile extends Columns {
  rows(): Rows
}

const folderOf = (series: string): string => statePath('ledger', series)
const fileOf = (series: string): string => `${folderOf(series)}/ledger`

export const allSeries = (): string[] => [...new Set(statePlaces('ledger').flatMap(namesIn))]

function parse(bytes: Buffer, path: string): LedgerFile | undefined {
  const start = bytes.indexOf('\n') + 1
  const {format, version, count, crc, others, ...header} = JSON.parse(bytes.toString('utf8', 0, start))
  if (format === FORMAT && version > VERSION) {
    const message = `${path} is in ledger format version ${version}; this computer-refresh reads version ${VERSION}.`
    throw new RefreshError('NEWER_FORMAT', message, ['Upgrade computer-refresh, then run this again.'])
  }
  if (format !== FORMAT || crc32(bytes.subarray(start)) !== crc) return undefined
  const stamps = new Float64Array(count)
  const agreedAt = start + bytes.copy(new Uint8Array(stamps.buffer), 0, start)
  const versionsAt = agreedAt + count
  const keysAt = versionsAt + count * VERSION_BYTES
  return {
    ...(header as Omit<Columns, 'stamps' | 'agreed' | 'others'>),
    stamps,
    agreed: Uint8Array.from(bytes.subarray(agreedAt, versionsAt)),
    others: new Map((others as [string, string | null][]).map(([key, known]) => [key, known ?? undefined])),
    rows: () => ({
      keys: JSON.parse(bytes.toString('utf8', keysAt)) as string[],
      versions: bytes.subarray(versionsAt, keysAt),
    }),
  }
}

/** One that is absent or damaged reads as undefined: without it this machine vouches for less, never for more. */
export function readLedgerFile(series: string): LedgerFile | undefined {
  const bytes = readStateFile(fileOf(series))
  try {
    return bytes && parse(bytes, fileOf(series))
  } catch (error) {
    if (error instanceof SyntaxError) return undefined
    throw error
  }
}

/** A withdrawal must be `durable` before the disk changes. An agreement that a power cut takes back costs only time. */
export function writeLedgerFile(series: string, columns: Columns, {keys, versions}: Rows, durable: boolean): void {
  const {manifest, last, movedInto, hasRestored, editsTakenBack, agreed, stamps, others} = columns
  const body = [new Uint8Array(stamps.buffer), agreed, versions, Buffer.from(JSON.stringify(keys))]
  const crc = body.reduce((sum, column) => (column.length === 0 ? sum : crc32(column, sum)), 0)
  const header = {
    format: FORMAT,
    version: VERSION,
    manifest,
    last,
    movedInto,
    hasRestored,
    editsTakenBack,
    count: keys.length,
    crc,
    others: [...others],
  }
  for (const name of namesIn(folderOf(series)).filter(isAbandonedWrite)) removeTree(`${folderOf(series)}/${name}`)
  const content = [`${JSON.stringify(header)}\n`, ...body]
  const written = replaceStateFile(fileOf(series), (place) => writeAtomically(place, content, {durable}))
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
  const usualRowBytes = 70
  return Math.max(0, ...allSeries().map((series) => lstatIfPresent(fileOf(series))?.size ?? 0)) / usualRowBytes
}
