// The catalogue of rebuildable folders, held against the disk and against what git tracks.
import {dirname} from 'node:path'
import {placesOf, wildcard} from '../catalogue/home-places.js'
import {type Sort, valuablesIn} from '../catalogue/rebuildable/evidence.js'
import {PLACED} from '../catalogue/rebuildable/in-home.js'
import {sortsOf} from '../catalogue/rebuildable/in-projects.js'
import type {Rebuildable} from '../catalogue/rebuildable.js'
import {realPath} from '../system/disk.js'
import {nameFromBytes} from '../system/names.js'
import type {Notify} from '../system/notice.js'
import {ancestorsOf, baseName, childPath, homeDirectory, isWithin, pathBelow} from '../system/paths.js'
import {GitFailure, git, isTop, topOf} from './ask-git.js'
import {readTracked} from './git-index.js'
import type {WalkItem} from './rule.js'

type Item = Pick<WalkItem, 'path' | 'name' | 'type'>

export interface RebuildableTest {
  (item: Item): Rebuildable | undefined
  /** As a ConfiguredRule's. If that is true of a folder, nothing outside the folder has a say in what is in it. */
  isSteady(item: Item, isTaken: boolean): boolean
}

/** A folder that a tool made, with the paths in it that must be saved all the same, and the folders that hold those. */
interface Made {
  root: string
  rebuildable: Rebuildable
  valuable: ReadonlySet<string>
  mixed: ReadonlySet<string>
}

/** Git's spelling of a name may differ from the disk's in case or composition. A false match only saves more. */
const keyOf = (path: string): string => path.normalize().toLowerCase()

const keyIn = ({root}: Made, path: string): string => keyOf(pathBelow(root, path) as string)

/** Finds the rebuildable folders that one walk meets. */
class Finder {
  readonly #homes = [...new Set([homeDirectory(), realPath(homeDirectory())])]
  /** By the folder's own name. */
  readonly #placed = new Map<string, {place: RegExp; sort: Sort}[]>()
  /** For each folder, the made folder that it is or is in. */
  readonly #folders = new Map<string, Made | undefined>()
  /** For each repository that has been asked, what it tracks; undefined if git could not say. */
  readonly #tracked = new Map<string, string | undefined>()

  #last: {folder: string; sorts: Sort[]} | undefined

  constructor(readonly notify: Notify) {
    for (const sort of PLACED) {
      for (const place of sort.places.flatMap(placesOf)) {
        const below = pathBelow(homeDirectory(), place)
        const spellings = below === undefined ? [place] : this.#homes.map((home) => childPath(home, below))
        const others = this.#placed.get(baseName(place)) ?? []
        this.#placed.set(baseName(place), [...others, ...spellings.map((each) => ({place: wildcard(each), sort}))])
      }
    }
  }

  test({path, type}: Item): Rebuildable | undefined {
    const made = type === 'directory' ? this.#madeAt(path) : this.#madeAround(path)
    return made && !made.mixed.has(keyIn(made, path)) ? made.rebuildable : undefined
  }

  isSteady({path, type}: Item, isTaken: boolean): boolean {
    if (type === 'directory' && (!isTaken || this.#sortsAt(path).length > 0)) return false
    return this.#madeAt(dirname(path)) === undefined
  }

  /** The sorts that this folder may be of, by its place and the names in it. */
  #sortsAt(folder: string): Sort[] {
    if (this.#last?.folder !== folder) {
      const placed = this.#placed.get(baseName(folder))?.flatMap(({place, sort}) => (place.test(folder) ? sort : []))
      this.#last = {folder, sorts: [...(placed ?? []), ...sortsOf(folder)]}
    }
    return this.#last.sorts
  }

  #madeAround(path: string): Made | undefined {
    const made = this.#madeAt(dirname(path))
    return made && !made.valuable.has(keyIn(made, path)) ? made : undefined
  }

  #madeAt(folder: string): Made | undefined {
    if (this.#folders.has(folder)) return this.#folders.get(folder)
    // Nothing makes a whole home again, wherever it lies.
    const isTooHigh = dirname(folder) === folder || this.#homes.some((home) => isWithin(folder, home))
    const made = isTooHigh ? undefined : (this.#madeAround(folder) ?? this.#recognise(folder))
    this.#folders.set(folder, made)
    return made
  }

  #recognise(root: string): Made | undefined {
    for (const sort of this.#sortsAt(root)) {
      let evidence: string | undefined
      let valuables: string[]
      try {
        evidence = sort.evidence(root)
        if (evidence === undefined) continue
        valuables = valuablesIn(root, sort).map(keyOf)
      } catch {
        // Evidence that cannot be read is none, so the folder is saved, or named as unreadable by the walk.
        return undefined
      }
      const tracked = this.#trackedIn(root)
      if (!tracked) return undefined
      const valuable = new Set([...valuables, ...tracked])
      const mixed = new Set([...valuable].flatMap((path) => ['', ...ancestorsOf(path)]))
      return {root, rebuildable: {kind: sort.kind, evidence}, valuable, mixed}
    }
    return undefined
  }

  /** Undefined if the folder is a repository itself, or if git cannot say. */
  #trackedIn(folder: string): string[] | undefined {
    if (isTop(folder)) return undefined
    const real = realPath(folder)
    const top = topOf(real)
    if (top === undefined) return []
    if (!this.#tracked.has(top)) this.#tracked.set(top, this.#listTracked(top))
    const listing = this.#tracked.get(top)
    if (listing === undefined) return undefined
    const below = keyOf(pathBelow(top, real) as string)
    // A submodule that is not checked out is listed as the folder itself.
    if (listing.includes(`\0${below}\0`)) return undefined
    const [, ...rests] = listing.split(`\0${below}/`)
    return rests.map((rest) => (rest.includes('\0') ? rest.slice(0, rest.indexOf('\0')) : rest))
  }

  /** One text, with a zero byte before and after each path, which takes far less room than a set of them. */
  #listTracked(top: string): string | undefined {
    try {
      return `\0${keyOf(nameFromBytes(readTracked(top) ?? git(top, ['ls-files', '-z']).stdout))}`
    } catch (error) {
      if (!(error instanceof GitFailure)) throw error
      const message = `cannot tell what git tracks here, so nothing in it counts as rebuildable: ${error.message}`
      this.notify({level: 'warning', path: top, message, fix: error.fix})
      return undefined
    }
  }
}

/**
 * For one walk. It is true of a folder only if all of it is rebuildable. One that holds something valuable, or a file
 * that git tracks, gives undefined, and its other children are then true one by one.
 */
export function rebuildableTest(notify: Notify): RebuildableTest {
  const finder = new Finder(notify)
  return Object.assign((item: Item) => finder.test(item), {isSteady: finder.isSteady.bind(finder)})
}
