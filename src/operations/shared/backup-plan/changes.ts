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

/** Changes are spelled out last, when the memory that copying takes is free again. */
export class ChangeList {
  readonly #kinds: Change['change'][] = []
  readonly #items: (Entry | Found)[] = []
  readonly #withdrawn = new Set<string>()

  add(change: Change['change'], item: Entry | Found): void {
    this.#kinds.push(change)
    this.#items.push(item)
  }

  /** The file could not be stored after all. */
  withdraw(path: string): void {
    this.#withdrawn.add(path)
  }

  toArray(): Change[] {
    const changes = this.#items.map((item, index): Change => {
      const source = 'source' in item ? sourceOf(item) : sourcePathOf(item)
      return {change: this.#kinds[index] as Change['change'], type: item.type, path: item.path, source}
    })
    return this.#withdrawn.size === 0 ? changes : changes.filter(({path}) => !this.#withdrawn.has(path))
  }
}
