import type {Stats} from 'node:fs'
import {canReadAttributes, readAttributes, type SeenAttributes} from './attributes.js'
import {type Child, readDirectory} from './disk.js'
import {keepsFolderTimes} from './folder-times.js'
import {type Memory, recollect, remember} from './memory.js'
import {combineStamps, NO_STAMP, settledStampOf} from './stamp.js'

/** The names with a letter for the type before each, joined by `/`. */
type Listing = [folder: string, stamp: number, children: string]

interface Kept {
  listings: Listing[]
  /** The stamps of the folders that have no extended attributes. */
  bare: number[]
}

function stampOfFolder(folder: string, stats: Stats): number {
  const own = keepsFolderTimes(folder, stats) ? settledStampOf(stats) : NO_STAMP
  return own === NO_STAMP ? NO_STAMP : combineStamps(own, stats.dev)
}

class ListedChild implements Child {
  readonly name: string
  readonly #type: string

  constructor(text: string) {
    this.#type = text.charAt(0)
    this.name = text.slice(1)
  }

  isFile(): boolean {
    return this.#type === 'f'
  }

  isDirectory(): boolean {
    return this.#type === 'd'
  }

  isSymbolicLink(): boolean {
    return this.#type === 'l'
  }
}

function textOf(child: Child): string {
  return (child.isFile() ? 'f' : child.isDirectory() ? 'd' : child.isSymbolicLink() ? 'l' : '?') + child.name
}

/**
 * A folder whose stamp is unchanged has the names that it had, so it is not listed again, and if it had no attributes it has none.
 * That is all that is taken on trust: each name is still judged by the rules, and each file by its own stamp.
 */
export class Listings {
  readonly #known = new Map<string, Listing>()
  readonly #knownBare: ReadonlySet<number>
  readonly #current: Kept = {listings: [], bare: []}
  #hasNews = false

  /** `subject` names the walk. */
  constructor(
    private readonly memory: Memory,
    private readonly subject: string,
  ) {
    const kept = recollect<Kept>(memory, subject)
    for (const listing of kept?.listings ?? []) this.#known.set(listing[0], listing)
    this.#knownBare = new Set(kept?.bare)
  }

  /** As `readDirectory`. `stats` must be from before this call. */
  of(folder: string, stats: Stats): Child[] {
    const stamp = stampOfFolder(folder, stats)
    if (stamp === NO_STAMP) return readDirectory(folder)
    const known = this.#known.get(folder)
    if (known?.[1] === stamp) {
      this.#current.listings.push(known)
      return known[2] === '' ? [] : known[2].split('/').map((text) => new ListedChild(text))
    }
    const children = readDirectory(folder)
    if (this.memory.writes) this.#current.listings.push([folder, stamp, children.map(textOf).join('/')])
    this.#hasNews = true
    return children
  }

  /** As `readAttributes`. `stats` must be from before this call. */
  attributesOf(folder: string, stats: Stats): SeenAttributes {
    const stamp = canReadAttributes() ? stampOfFolder(folder, stats) : NO_STAMP
    const seen = this.#knownBare.has(stamp) ? undefined : readAttributes(`${folder}/.`)
    if (seen === undefined && stamp !== NO_STAMP) this.#current.bare.push(stamp)
    return seen
  }

  /** Keeps those that were asked for, and forgets the rest. */
  save(): void {
    if (this.#hasNews) remember(this.memory, this.subject, this.#current)
  }
}
