import {asBuffer, OTHER, PLAIN_FILE, PLAIN_FOLDER, padding, pathStartOf, type Rows} from './columns.js'
import type {Entry, Manifest} from './entry.js'
import {FileRow, newRecord, RECORD_BYTES, type RecordPlace, rowOf} from './file-row.js'
import {columnsOf, type Fold, foldsOf, interleaved, isFold, outlineOf, rowCountOf} from './folds.js'
import {entryLine, firstLineOf} from './format.js'

const CHUNK_BYTES = 1 << 18
const PLAIN_MEMBERS = new Set(['path', 'type', 'origin', 'mtime', 'mode', 'size', 'sha256'])
const NO_RECORD = Buffer.alloc(RECORD_BYTES)

function kindOf(entry: Entry): number {
  if (!entry.path.isWellFormed()) return OTHER
  if (entry instanceof FileRow) return PLAIN_FILE
  for (const member in entry) if (!PLAIN_MEMBERS.has(member) && entry[member as keyof Entry] !== undefined) return OTHER
  return entry.type === 'file' ? PLAIN_FILE : PLAIN_FOLDER
}

function recordOf(entry: Entry): Uint8Array {
  if (entry.type === 'symlink' || kindOf(entry) === OTHER) return NO_RECORD
  const {records, record}: RecordPlace =
    entry.type === 'directory' ? newRecord({...entry, size: 0}) : entry instanceof FileRow ? entry : rowOf(entry)
  return records.bytes.subarray(record * RECORD_BYTES, (record + 1) * RECORD_BYTES)
}

/** The bytes of each item, in chunks that are worth a write, and then padding. A chunk is good until the next is taken. */
function* joined<Item>(items: readonly Item[], bytesOf: (item: Item) => Uint8Array | string): Generator<Uint8Array> {
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES)
  let [used, total] = [0, 0]
  for (const item of items) {
    const bytes = bytesOf(item)
    const length = typeof bytes === 'string' ? Buffer.byteLength(bytes) : bytes.length
    total += length
    if (used + length > CHUNK_BYTES) {
      yield chunk.subarray(0, used)
      used = 0
    }
    if (length > CHUNK_BYTES) yield typeof bytes === 'string' ? Buffer.from(bytes) : bytes
    else {
      if (typeof bytes === 'string') chunk.write(bytes, used)
      else chunk.set(bytes, used)
      used += length
    }
  }
  yield chunk.subarray(0, used)
  yield padding(total)
}

/** What an EntryColumns reads. */
export function* bytesOfColumns(manifest: Manifest): Generator<Uint8Array> {
  const unchanged = columnsOf(manifest)
  if (unchanged) return yield unchanged.bytes
  const folds = foldsOf(manifest)
  const base = folds?.columns.rows as Rows
  const parts = interleaved(outlineOf(manifest), folds)
  const {line, numberOf} = firstLineOf(manifest)
  const count = rowCountOf(manifest)
  const [kinds, origins, ends] = [new Uint8Array(count), new Int32Array(count), new Uint32Array(count)]
  const others: Entry[] = []
  let [row, end] = [0, 0]
  const add = (kind: number, origin: number, pathBytes: number): void => {
    end += pathBytes
    kinds[row] = kind
    origins[row] = origin
    ends[row++] = end
  }
  for (const part of parts) {
    const origin = numberOf(part.origin)
    if (isFold(part)) {
      for (let from = part.start; from < part.end; from++)
        add(base.kinds[from] as number, origin, pathStartOf(base, from + 1) - pathStartOf(base, from))
    } else {
      const kind = kindOf(part)
      if (kind === OTHER) others.push(part)
      add(kind, origin, kind === OTHER ? 1 : Buffer.byteLength(part.path) + 1)
    }
  }
  const header = Buffer.from(`${line}\n`)
  for (const column of [header, kinds, origins, ends]) yield* [asBuffer(column), padding(column.byteLength)]
  const recordsIn = ({start, end}: Fold): Uint8Array => base.records.subarray(start * RECORD_BYTES, end * RECORD_BYTES)
  yield* joined(parts, (part) => (isFold(part) ? recordsIn(part) : recordOf(part)))
  const pathsIn = ({start, end}: Fold): Uint8Array =>
    base.paths.subarray(pathStartOf(base, start), pathStartOf(base, end))
  yield* joined(parts, (part) => (isFold(part) ? pathsIn(part) : kindOf(part) === OTHER ? '\0' : `${part.path}\0`))
  yield* joined(others, (entry) => `${entryLine(entry, numberOf(entry.origin))}\n`)
}
