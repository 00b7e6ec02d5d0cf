// Most of a large backup is folders in which nothing has changed. Their rows go from the ledger's columns into the next
// manifest without becoming objects. Such a manifest still has all its `entries`, which are made when first read, so code
// that knows nothing of folds is slower but right.
import type {EntryColumns} from './columns.js'
import type {Entry, Manifest, ManifestHeader, Origin} from './entry.js'
import {findByPath} from './search.js'

/** All that is in one such folder: the plain rows from `start` up to `end`, which have one origin. */
export interface Fold {
  /** The folder's stored path and a `/`, which sorts where its content does. */
  path: string
  origin: Origin
  start: number
  end: number
  files: number
  bytes: number
}

export interface Folds {
  columns: EntryColumns
  /** Sorted. */
  list: readonly Fold[]
}

/** The outline of a manifest is its entries that are in no fold. */
interface Folded extends Folds {
  outline: Entry[]
}

// Kept beside each manifest, so that a copy with other entries is an ordinary one.
const recalled = new WeakMap<Manifest, EntryColumns>()
const folded = new WeakMap<Manifest, Folded>()

function lazyManifest(header: ManifestHeader, make: () => Entry[]): Manifest {
  let entries: Entry[] | undefined
  return {
    header,
    get entries() {
      // A change to them would not reach the columns.
      entries ??= Object.freeze(make()) as Entry[]
      return entries
    },
  }
}

function mapRowsOutside<Value>({columns, list}: Folds, valueAt: (row: number) => Value): Value[] {
  const values: Value[] = []
  let row = 0
  for (const {start, end} of [...list, {start: columns.count, end: columns.count}]) {
    while (row < start) values.push(valueAt(row++))
    row = end
  }
  return values
}

const entriesOutside = (folds: Folds): Entry[] => mapRowsOutside(folds, (row) => folds.columns.entryAt(row))

export function recalledManifest(header: ManifestHeader, columns: EntryColumns): Manifest {
  const manifest = lazyManifest(header, () => entriesOutside({columns, list: []}))
  recalled.set(manifest, columns)
  return manifest
}

export function foldedManifest(header: ManifestHeader, outline: Entry[], folds: Folds | undefined): Manifest {
  if (!folds) return {header, entries: outline}
  const manifest: Manifest = lazyManifest(header, () => {
    Object.freeze(outline)
    return [...eachEntryOf(manifest)]
  })
  folded.set(manifest, {...folds, outline})
  return manifest
}

export const columnsOf = (manifest: Manifest): EntryColumns | undefined => recalled.get(manifest)
export const foldsOf = (manifest: Manifest): Folds | undefined => folded.get(manifest)
export const outlineOf = (manifest: Manifest): Entry[] => folded.get(manifest)?.outline ?? manifest.entries
export const isFold = (part: Entry | Fold): part is Fold => 'end' in part

export function rowCountOf(manifest: Manifest): number {
  const inFolds = foldsOf(manifest)?.list.reduce((sum, {start, end}) => sum + end - start, 0) ?? 0
  return columnsOf(manifest)?.count ?? outlineOf(manifest).length + inFolds
}

export function entryAt(manifest: Manifest, row: number): Entry {
  return columnsOf(manifest)?.entryAt(row) ?? (manifest.entries[row] as Entry)
}

export function findEntry(manifest: Manifest, path: string): Entry | undefined {
  const columns = columnsOf(manifest)
  if (!columns) return findByPath(manifest.entries, path)
  const row = columns.rowOf(path)
  return row === undefined ? undefined : columns.entryAt(row)
}

/** The entries of a backup's base that are in none of its folds; or all, if the folds were not taken from this base. */
export function entriesBeside(base: Manifest, folds: Folds | undefined): Entry[] {
  return folds && folds.columns === columnsOf(base) ? entriesOutside(folds) : base.entries
}

/** Of two manifests that follow each other, the entries that may differ. */
export function unsharedEntries(base: Manifest, next: Manifest): [Entry[], Entry[]] {
  const folds = foldsOf(next)
  return folds && folds.columns === columnsOf(base)
    ? [entriesOutside(folds), outlineOf(next)]
    : [base.entries, next.entries]
}

/** The outline's entries and the folds, in the manifest's order. */
export function interleaved(outline: readonly Entry[], folds: Folds | undefined): readonly (Entry | Fold)[] {
  if (!folds) return outline
  const parts: (Entry | Fold)[] = []
  let index = 0
  for (const fold of folds.list) {
    while (index < outline.length && (outline[index] as Entry).path < fold.path) parts.push(outline[index++] as Entry)
    if (outline[index]?.path.startsWith(fold.path))
      throw new Error(`${fold.path} was taken as unchanged, but has changed`)
    parts.push(fold)
  }
  return parts.concat(outline.slice(index))
}

/** As `entries`, but those that are made from columns are not kept. */
export function* eachEntryOf(manifest: Manifest): Generator<Entry> {
  const columns = columnsOf(manifest)
  if (columns) return yield* columns.passingEntries(0, columns.count)
  const folds = foldsOf(manifest)
  for (const part of interleaved(outlineOf(manifest), folds)) {
    if (isFold(part)) yield* (folds as Folds).columns.passingEntries(part.start, part.end)
    else yield part
  }
}

/** Of a column that has a number for each row of the base, the numbers of the rows outside the folds. */
export function numbersBeside(column: Float64Array, folds: Folds | undefined): Float64Array {
  return folds ? new Float64Array(mapRowsOutside(folds, (row) => column[row] as number)) : column
}

/** The other way: fills a column for a whole manifest, with `own` for its outline and the base's column for its folds. */
export function fillColumn<Column extends Float64Array | Uint8Array>(
  column: Column,
  parts: readonly (Entry | Fold)[],
  own: (entry: Entry, index: number) => number,
  ofBase: Column | undefined,
): Column {
  let [row, index] = [0, 0]
  for (const part of parts) {
    if (!isFold(part)) column[row++] = own(part, index++)
    else for (let from = part.start; from < part.end; from++) column[row++] = ofBase?.[from] ?? 0
  }
  return column
}
