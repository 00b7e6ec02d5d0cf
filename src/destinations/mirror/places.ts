import {existsSync} from 'node:fs'
import type {Entry, Manifest} from '../../manifest/entry.js'
import {withChanges} from '../../manifest/file-row.js'
import {RefreshError} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import type {Notify} from '../../system/notice.js'
import {childPath, parentOf, pathBelow, withoutTilde} from '../../system/paths.js'
import type {ReadOutcome} from '../../system/read-source.js'
import type {StoreJob} from '../destination.js'
import {type NameLimits, StandIns, storedPathOf} from '../stand-ins.js'
import {LINKS_SCRIPT, OWN_FOLDER} from './layout.js'

/** Places for a label's new content that disturb neither what stays of its own nor the other labels' files. */
export class Places {
  readonly #standIns: StandIns
  readonly #base: readonly Entry[]
  /** The files stored in this run whose place is not, or was not, their path. */
  readonly #moved = new Set<string>()
  readonly #hadStandIn = new Set<string>()

  constructor(
    limits: NameLimits,
    base: readonly Entry[],
    leaving: ReadonlySet<string> | undefined,
    others: Iterable<Manifest>,
  ) {
    const standIns = new StandIns(limits)
    const reserve = (entry: Entry): void =>
      standIns.reserve(entry.path, storedPathOf(entry), entry.type === 'directory')
    this.#standIns = standIns
    this.#base = base
    for (const entry of this.#base) {
      if (entry.type !== 'symlink' && !leaving?.has(entry.path)) reserve(entry)
      if (entry.standIn !== undefined) this.#hadStandIn.add(entry.path)
    }
    for (const entry of [...others].flatMap((other) => other.entries)) {
      if (entry.type === 'directory') standIns.share(entry.path, storedPathOf(entry))
      if (entry.type === 'file') standIns.block(storedPathOf(entry))
    }
    standIns.block(OWN_FOLDER)
    standIns.block(LINKS_SCRIPT)
  }

  of({path}: StoreJob): string {
    return this.#standIns.placeOf(path, false)
  }

  /** A file that could not be read keeps its old copy, in its old place. */
  noteStored(jobs: readonly StoreJob[], outcomes: readonly ReadOutcome[]): void {
    for (const [index, job] of jobs.entries()) {
      const isAside = this.of(job) !== job.path || this.#hadStandIn.has(job.path)
      if (isAside && 'sha256' in (outcomes[index] as ReadOutcome)) this.#moved.add(job.path)
    }
  }

  /** Records each entry's place. Gives the new folders that hold no file, for those who browse the mirror. */
  record(entries: Entry[]): string[] {
    const emptyFolders = new Set<string>()
    for (const [index, entry] of entries.entries()) {
      const isFolder = entry.type === 'directory'
      const place =
        isFolder || this.#moved.has(entry.path) ? this.#standIns.placeOf(entry.path, isFolder) : storedPathOf(entry)
      if (isFolder) emptyFolders.add(place)
      else if (entry.type === 'file') emptyFolders.delete(parentOf(place))
      // A copy, as the base shares its unchanged entries with this manifest.
      if (place !== storedPathOf(entry))
        entries[index] = withChanges(entry, {standIn: place === entry.path ? undefined : place})
    }
    for (const old of this.#base) if (old.type === 'directory') emptyFolders.delete(storedPathOf(old))
    return [...emptyFolders]
  }
}

/** Another label's lost manifest does not stop this one: its copies are then files that no manifest lists. */
export function warnOfNeighbour(label: string, flaw: 'damaged' | 'missing', notify: Notify): void {
  notify({
    level: 'warning',
    message: `the manifest of "${label}", which shares this destination, is ${flaw}, so links.sh lacks its links`,
  })
}

function sourceOf({origin, path}: Entry): string {
  return childPath(origin.from, pathBelow(origin.to, path) ?? '')
}

/** Two labels may each save the same file, but one stored path cannot stand for two different things. */
export function refuseRivalSources(where: string, manifest: Manifest, others: ReadonlyMap<string, Manifest>): void {
  if (others.size === 0) return
  const own = new Map(manifest.entries.map((entry) => [entry.path, entry]))
  for (const [label, other] of others) {
    for (const theirs of other.entries) {
      const ours = own.get(theirs.path)
      if (!ours || ours.type === 'symlink' || theirs.type === 'symlink') continue
      if ((ours.type === 'directory' && theirs.type === 'directory') || sourceOf(ours) === sourceOf(theirs)) continue
      // Its source may have moved, with both labels edited and that one yet to run.
      if (!existsSync(osPath(withoutTilde(sourceOf(theirs))))) continue
      throw new RefreshError(
        'TWO_SOURCES',
        `${ours.path} would hold ${sourceOf(ours)}, but in ${where} it already holds ${sourceOf(theirs)} for the label "${label}".`,
        ['Give one of them another `to`, or another destination.'],
      )
    }
  }
}
