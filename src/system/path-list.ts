import {crc32} from 'node:zlib'
import {nameFromBytes, nameToBytes} from './names.js'

/** What can be gone through, and counted without that. */
export type Counted<Item> = Iterable<Item> & {readonly length: number}

/**
 * A list of paths that can be searched as quickly as a set. Each takes a few bytes more than its last name, and those lie
 * outside the heap, which V8 lets grow to several times what is in it.
 */
export class PathList implements Counted<string> {
  readonly #folders: string[] = []
  readonly #folderNumbers = new Map<string, number>()
  /** The key of each path in turn: its folder's number, a `/` and its name. */
  #keys = Buffer.alloc(0)
  /** Where each key starts, and where the last one ends. */
  #bounds = new Uint32Array(8)
  /** A hash table, never more than half full, of indexes plus one. */
  #slots = new Uint32Array(16)
  #length = 0

  get length(): number {
    return this.#length
  }

  push(path: string): void {
    const folder = folderOf(path)
    if (!this.#folderNumbers.has(folder)) this.#folderNumbers.set(folder, this.#folders.push(folder) - 1)
    const key = this.#keyOf(path) as Buffer
    const start = this.#bounds[this.#length] as number
    if (start + key.length > this.#keys.length) this.#keys = Buffer.concat([this.#keys], 2 * (start + key.length))
    if (this.#length + 1 === this.#bounds.length) this.#grow()
    this.#bounds[++this.#length] = start + key.copy(this.#keys, start)
    this.#slots[this.#slotFor(key)] = this.#length
  }

  /** Gives whether it was new. */
  pushIfNew(path: string): boolean {
    const isNew = !this.includes(path)
    if (isNew) this.push(path)
    return isNew
  }

  indexOf(path: string): number {
    const key = this.#keyOf(path)
    return key === undefined ? -1 : (this.#slots[this.#slotFor(key)] as number) - 1
  }

  includes(path: string): boolean {
    return this.indexOf(path) >= 0
  }

  *[Symbol.iterator](): Generator<string> {
    for (let index = 0; index < this.#length; index++) {
      const key = nameFromBytes(this.#keyAt(index))
      yield this.#folders[Number.parseInt(key, 10)] + key.slice(key.indexOf('/') + 1)
    }
  }

  toJSON(): string[] {
    return [...this]
  }

  /** Undefined if no path of its folder is here. */
  #keyOf(path: string): Buffer | undefined {
    const folder = folderOf(path)
    const number = this.#folderNumbers.get(folder)
    return number === undefined ? undefined : nameToBytes(`${number}/${path.slice(folder.length)}`)
  }

  #keyAt(index: number): Buffer {
    return this.#keys.subarray(this.#bounds[index], this.#bounds[index + 1])
  }

  /** The slot that has this key, or else the free one where it belongs. */
  #slotFor(key: Buffer): number {
    for (let slot = crc32(key) % this.#slots.length; ; slot = (slot + 1) % this.#slots.length) {
      const held = this.#slots[slot] as number
      if (held === 0 || key.equals(this.#keyAt(held - 1))) return slot
    }
  }

  #grow(): void {
    const bounds = new Uint32Array(2 * this.#bounds.length)
    bounds.set(this.#bounds)
    this.#bounds = bounds
    this.#slots = new Uint32Array(2 * bounds.length)
    for (let index = 0; index < this.#length; index++) this.#slots[this.#slotFor(this.#keyAt(index))] = index + 1
  }
}

/** With its last `/`. */
const folderOf = (path: string): string => path.slice(0, path.lastIndexOf('/') + 1)
