// A manifest's entries as the ledger keeps them, which is several times quicker to read than the manifest itself.
import type {Entry, Manifest, Origin} from '../manifest/entry.js'
import {FileRow, RECORD_BYTES, Records} from '../manifest/file-row.js'
import {entryLine, headerLine, numberOrigins} from '../manifest/format.js'
import {ManifestReader} from '../manifest/reader.js'

const ROWS_A_BLOCK = 4096
const NO_RECORD = -1

/** Keeps what follows at a multiple of 8. */
export const padding = (length: number): Buffer => Buffer.alloc(-length & 7, ' ')

function* withLength(bytes: Buffer): Generator<Uint8Array> {
  yield new Uint8Array(Float64Array.of(bytes.length).buffer)
  yield bytes
  yield padding(bytes.length)
}

/**
 * The manifest's header line, and then four fields for each block of rows: each row's origin, the records and the paths
 * of the rows that have one, and the manifest's lines for the others. Each field comes after its length.
 */
export function* columnsOf({header, entries}: Manifest): Generator<Uint8Array> {
  const {origins, numberOf} = numberOrigins(entries)
  yield* withLength(Buffer.from(headerLine(header, origins, entries.length)))
  for (let start = 0; start < entries.length; start += ROWS_A_BLOCK) {
    const block = entries.slice(start, start + ROWS_A_BLOCK)
    const rows = block.filter((entry) => entry instanceof FileRow)
    const numbers = new Int32Array(
      block.map((entry) => (entry instanceof FileRow ? numberOf(entry.origin) : NO_RECORD)),
    )
    const records = Buffer.allocUnsafe(rows.length * RECORD_BYTES)
    for (const [index, row] of rows.entries())
      row.records.bytes.copy(records, index * RECORD_BYTES, row.record * RECORD_BYTES, (row.record + 1) * RECORD_BYTES)
    const others = block.filter((entry) => !(entry instanceof FileRow))
    yield* withLength(Buffer.from(numbers.buffer))
    yield* withLength(records)
    yield* withLength(Buffer.from(JSON.stringify(rows.map((row) => row.path))))
    yield* withLength(Buffer.from(others.map((entry) => `${entryLine(entry, numberOf(entry.origin))}\n`).join('')))
  }
}

/** `bytes` must begin at a multiple of 8. The entries go on using them. */
export function manifestIn(bytes: Buffer, where: string): Manifest {
  let at = 0
  const field = (): Buffer => {
    const [length = 0] = new Float64Array(bytes.buffer, bytes.byteOffset + at, 1)
    const start = at + 8
    at = start + length + (-length & 7)
    return bytes.subarray(start, start + length)
  }
  const others: Entry[] = []
  const reader = new ManifestReader(where, (entry) => others.push(entry))
  reader.addLine(field().toString())
  const {header, origins} = reader
  const entries: Entry[] = []
  while (at < bytes.length) {
    const numbers = field()
    const records = new Records(field())
    const paths = JSON.parse(field().toString()) as string[]
    others.length = 0
    reader.addText(field().toString())
    let [record, other] = [0, 0]
    for (const number of new Int32Array(numbers.buffer, numbers.byteOffset, numbers.length / 4)) {
      if (number === NO_RECORD) entries.push(others[other++] as Entry)
      else entries.push(new FileRow(paths[record] as string, origins[number] as Origin, {records, record: record++}))
    }
  }
  return {header: header as Manifest['header'], entries}
}
