// A folder's stamp in the ledger says: while the folder had this stamp, and under these rules, a walk found in it just the
// rows that the manifest has, and had nothing to say. Where that holds of a folder and of all below it, and each file
// there has its stamp too, a walk would find nothing new, so it stays out.
import type {Ledger} from '../../../ledger/ledger.js'
import {type EntryColumns, PLAIN_FILE, PLAIN_FOLDER} from '../../../manifest/columns.js'
import {comparePaths, type DirectoryEntry, type Entry, isSameOrigin, type Origin} from '../../../manifest/entry.js'
import {sizeAt} from '../../../manifest/file-row.js'
import type {Fold, Folds} from '../../../manifest/folds.js'
import {firstFrom} from '../../../manifest/search.js'
import type {Found, Source, UntouchedFolder} from '../../../sections/source.js'
import {ancestorsOf, childPath, overlap, parentOf} from '../../../system/paths.js'
import {combineStamps, NO_STAMP} from '../../../system/stamp.js'

/** The stored paths at or below which a source may find something. */
function placesOf(source: Source): readonly string[] {
  return source.only?.map((path) => childPath(source.origin.to, path)) ?? [source.origin.to]
}

/** Tells a walk which folders it need not enter, and keeps their rows for the next manifest. */
export class Folding {
  readonly #folds: Fold[] = []
  /** The folders that hold something whose copy is lost. */
  readonly #withLoss: ReadonlySet<string>
  readonly #rivals = new Map<Origin, readonly string[]>()

  /** `seen` has the stamp that each row's source has now. */
  constructor(
    private readonly columns: EntryColumns,
    private readonly ledger: Ledger,
    private readonly seen: Float64Array,
    sources: readonly Source[],
    lost: ReadonlySet<string>,
  ) {
    this.#withLoss = new Set([...lost].flatMap(ancestorsOf))
    for (const source of sources)
      this.#rivals.set(source.origin, sources.filter((other) => other !== source).flatMap(placesOf))
  }

  /** Undefined if the walk entered every folder. */
  get folds(): Folds | undefined {
    return this.#folds.length === 0 ? undefined : {columns: this.columns, list: this.#folds.sort(comparePaths)}
  }

  /** `rules` is the stamp of all that decides this walk's verdicts. */
  fold(path: string, origin: Origin, rules: number): UntouchedFolder | undefined {
    const {columns} = this
    const row = columns.rowOf(path)
    if (row === undefined || columns.rows.kinds[row] !== PLAIN_FOLDER || !this.#isUntouched(row, rules))
      return undefined
    if (this.#withLoss.has(path) || this.#rivals.get(origin)?.some((place) => overlap(place, path)) !== false)
      return undefined
    const entry = columns.entryAt(row) as DirectoryEntry
    if (!isSameOrigin(entry.origin, origin)) return undefined

    const {kinds, origins} = columns.rows
    // '0' is the character after '/'.
    const [start, end] = [columns.firstFrom(`${path}/`), columns.firstFrom(`${path}0`)]
    let [files, bytes] = [0, 0]
    for (let each = start; each < end; each++) {
      if (origins[each] !== origins[row] || !this.#isUntouched(each, rules)) return undefined
      if (kinds[each] !== PLAIN_FILE) continue
      files++
      bytes += sizeAt(columns.records, each)
    }
    if (end > start) this.#folds.push({path: `${path}/`, origin: entry.origin, start, end, files, bytes})
    return {entry, stamp: this.ledger.stamps[row] as number, files, bytes}
  }

  /** Whether this stored path is in one of the folds. */
  holds(path: string): boolean {
    const row = this.columns.rowOf(path)
    return row !== undefined && this.#folds.some(({start, end}) => row >= start && row < end)
  }

  #isUntouched(row: number, rules: number): boolean {
    const seen = this.seen[row] as number
    const stamp = this.columns.rows.kinds[row] === PLAIN_FOLDER ? combineStamps(seen, rules) : seen
    return seen !== NO_STAMP && stamp === this.ledger.stamps[row]
  }
}

/**
 * Sets the stamps of the folders among `entries`. One gets the stamp that the walk gave it only if the backup has ended up
 * with just what the walk found there: nothing that could not be stored, nothing that is kept without being found, and no
 * file that changed after the rules had judged it.
 */
export function stampFolders(entries: readonly Entry[], stamps: number[], walked: readonly Found[]): void {
  const unequal = new Set<string>()
  let at = 0
  for (const [index, entry] of entries.entries()) {
    while (at < walked.length && (walked[at] as Found).path < entry.path)
      unequal.add(parentOf((walked[at++] as Found).path))
    const found = walked[at]?.path === entry.path ? walked[at++] : undefined
    const isAsJudged = found?.type === entry.type && (found.type !== 'file' || found.stamp === stamps[index])
    if (!isAsJudged) unequal.add(parentOf(entry.path))
    if (entry.type !== 'directory') continue
    const isAsFound = found?.type === 'directory' && found.mtime === entry.mtime && found.mode === entry.mode
    stamps[index] = (isAsFound && found.stamp) || NO_STAMP
  }
  for (const {path} of walked.slice(at)) unequal.add(parentOf(path))
  for (const path of unequal) {
    const index = firstFrom(entries, path)
    if (entries[index]?.path === path) stamps[index] = NO_STAMP
  }
}
