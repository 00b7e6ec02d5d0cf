import type {Entry} from '../../../manifest/entry.js'
import {sourcePathOf} from '../../../mappings/roots.js'
import type {Found} from '../../../sections/source.js'
import {sourceOf} from './pending-file.js'

export interface Change {
  /** `lost`: unchanged here, but its copy has gone from the destination. */
  change: 'new' | 'changed' | 'gone' | 'lost'
  type: Entry['type']
  /** The stored path. */
  path: string
  /** Where it is, or was, on this machine. */
  source: string
}

/** Of files and links, by what happened to them, then of all folders, and of those whose own mode or attributes changed. */
export type ChangeCounts = Record<Change['change'] | 'folders' | 'changedFolders', number>

export function countsOf(changes: Iterable<Pick<Change, 'change' | 'type'>>): ChangeCounts {
  const counts = {new: 0, changed: 0, gone: 0, lost: 0, folders: 0, changedFolders: 0}
  for (const {change, type} of changes) {
    counts[type === 'directory' ? 'folders' : change]++
    if (type === 'directory' && change === 'changed') counts.changedFolders++
  }
  return counts
}

/** There may be half a million, so changes are spelled out only when asked for. */
export class ChangeList {
  /** In order. Neighbours of one kind share a run. */
  readonly #runs: {change: Change['change']; items: (Entry | Found)[]}[] = []
  readonly #withdrawn = new Set<string>()

  add(change: Change['change'], item: Entry | Found): void {
    const last = this.#runs.at(-1)
    if (last?.change === change) last.items.push(item)
    else this.#runs.push({change, items: [item]})
  }

  /** The file could not be stored after all. */
  withdraw(path: string): void {
    this.#withdrawn.add(path)
  }

  *kinds(): Generator<Pick<Change, 'change' | 'type'> & {item: Entry | Found}> {
    for (const {change, items} of this.#runs)
      for (const item of items)
        if (this.#withdrawn.size === 0 || !this.#withdrawn.has(item.path)) yield {change, type: item.type, item}
  }

  *[Symbol.iterator](): Generator<Change> {
    for (const {change, type, item} of this.kinds())
      yield {change, type, path: item.path, source: 'source' in item ? sourceOf(item) : sourcePathOf(item)}
  }

  get isEmpty(): boolean {
    return this.kinds().next().done === true
  }

  toJSON(): Change[] {
    return [...this]
  }
}
