// From stored paths back to this machine. The config says where files may go; a manifest only supplies names there.

import type {Label, Mapping} from '../config/types.js'
import type {Entry, Origin} from '../manifest/entry.js'
import {distinct} from '../system/long-lists.js'
import {baseName, childPath, homeDirectory, isWithin, pathBelow, withoutTilde} from '../system/paths.js'

/** A source's folder on this machine, which is the only place where a restore may write its files. */
export interface Root {
  origin: Origin
  from: string
  /** The folders that lead to `files`. The config names them, so a link found at one is followed, as `from` is. */
  leading: ReadonlySet<string>
  /** Whether the config takes this path below `from`. */
  covers(relativePath: string): boolean
}

/** Whether it takes all of its folder. */
export function isWhole(mapping: Mapping): boolean {
  return mapping.files.length === 0 && mapping.patterns.length === 0
}

export function takesWholeHome({mappings}: Label): boolean {
  return mappings.some((mapping) => isWhole(mapping) && isWithin(mapping.from, homeDirectory()))
}

const placesOfOrigins = new WeakMap<Origin, string>()

/** Where an entry's origin says that it was, spelled for this machine's home. For showing, never for writing. */
export function sourcePathOf({origin, path}: Pick<Entry, 'origin' | 'path'>): string {
  let from = placesOfOrigins.get(origin)
  if (from === undefined) {
    from = withoutTilde(origin.from)
    placesOfOrigins.set(origin, from)
  }
  return childPath(from, pathBelow(origin.to, path) ?? '')
}

export interface Place {
  root: Root
  relativePath: string
}

/** Finds the root in a label for each entry of its backup. */
export class Placement {
  readonly #roots: readonly Root[]
  readonly #saved: readonly Origin[]
  readonly #candidates = new Map<Origin, Root[]>()

  constructor(roots: readonly Root[], entries: readonly Entry[]) {
    this.#roots = roots
    this.#saved = [...distinct(entries, (entry) => entry.origin)]
  }

  /** `anyName` skips the question of whether `files`, `pattern` or the app-config names take this very path. */
  placeOf(entry: Entry, anyName = false): Place | undefined {
    const relativePath = pathBelow(entry.origin.to, entry.path)
    // `from` is a folder, whatever a manifest says.
    if (relativePath === undefined || (relativePath === '' && entry.type !== 'directory')) return undefined
    const root = this.#candidatesFor(entry).find((each) => anyName || each.covers(relativePath))
    return root && {root, relativePath}
  }

  /** The mapping as it was, or else the one that it has plainly become by an edit of its `to` or its `from`. */
  #candidatesFor({origin, inherited}: Entry): Root[] {
    const known = this.#candidates.get(origin)
    if (known) return known
    const inSection = this.#roots.filter((root) => root.origin.section === origin.section)
    const sameTo = inSection.filter((root) => root.origin.to === origin.to)
    // A mapping that has entries of its own is no edit of this one, unless it got them on a later machine.
    const moved = sameTo.filter((root) => inherited || !this.#saved.some((saved) => saved.from === root.origin.from))
    const rivals = this.#saved.filter(
      (saved) =>
        saved.section === origin.section &&
        saved.to === origin.to &&
        !sameTo.some((root) => root.origin.from === saved.from),
    )
    const onlyOne = (roots: Root[]): Root[] => (new Set(roots.map((root) => root.from)).size === 1 ? roots : [])
    const choices = [
      sameTo.filter((root) => root.origin.from === origin.from),
      inSection.filter((root) => root.origin.from === origin.from),
      onlyOne(moved.filter((root) => baseName(root.origin.from) === baseName(origin.from))),
      rivals.length === 1 ? onlyOne(moved) : [],
    ]
    const roots = choices.find((choice) => choice.length > 0) ?? []
    this.#candidates.set(origin, roots)
    return roots
  }
}
