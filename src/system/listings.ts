import type {Stats} from 'node:fs'
import {type Child, readDirectory} from './disk.js'
import {keepsFolderTimes} from './folder-times.js'
import {type Memory, recollect, remember} from './memory.js'
import {combineStamps, NO_STAMP, settledStampOf} from './stamp.js'

/** The names with a letter for the type before each, joined by `/`. */
type Listing = [folder: string, stamp: number, children: string]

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
 * A folder whose stamp is unchanged has the names that it had, so it is not listed again. That is all that is taken on
 * trust: each name is still judged by the rules, and each file by its own stamp.
 */
export class Listings {
  readonly #known = new Map<string, Listing>()
  readonly #current: Listing[] = []
  #hasNews = false

  /** `subject` names the walk. */
  constructor(
    private readonly memory: Memory,
    private readonly subject: string,
  ) {
    for (const listing of recollect<Listing[]>(memory, subject) ?? []) this.#known.set(listing[0], listing)
  }

  /** As `readDirectory`. `stats` must be from before this call. */
  of(folder: string, stats: Stats): Child[] {
    const own = keepsFolderTimes(folder, stats) ? settledStampOf(stats) : NO_STAMP
    if (own === NO_STAMP) return readDirectory(folder)
    const stamp = combineStamps(own, stats.dev)
    const known = this.#known.get(folder)
    if (known?.[1] === stamp) {
      this.#current.push(known)
      return known[2] === '' ? [] : known[2].split('/').map((text) => new ListedChild(text))
    }
    const children = readDirectory(folder)
    if (this.memory.writes) this.#current.push([folder, stamp, children.map(textOf).join('/')])
    this.#hasNews = true
    return children
  }

  /** Keeps those that were asked for, and forgets the rest. */
  save(): void {
    if (this.#hasNews) remember(this.memory, this.subject, this.#current)
  }
}
