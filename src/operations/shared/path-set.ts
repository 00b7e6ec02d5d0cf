/** FNV-1a, cut to a size that V8 keeps without an object. */
function hashOf(path: string): number {
  let hash = 0x811c9dc5
  for (let at = 0; at < path.length; at++) hash = Math.imul(hash ^ path.charCodeAt(at), 0x01000193)
  return hash >>> 2
}

/** A set of paths that keeps, in place of each, an item from which it can be spelled again and which exists anyway. */
export class PathSet<Item> {
  /** By the hash of its path or, if that is taken, by the next number that is free. */
  readonly #items = new Map<number, Item>()

  constructor(private readonly pathOf: (item: Item) => string) {}

  /** Gives whether its path is new. */
  add(item: Item, path: string = this.pathOf(item)): boolean {
    const key = this.#keyOf(path)
    if (this.#items.has(key)) return false
    this.#items.set(key, item)
    return true
  }

  get(path: string): Item | undefined {
    return this.#items.size === 0 ? undefined : this.#items.get(this.#keyOf(path))
  }

  has(path: string): boolean {
    return this.get(path) !== undefined
  }

  /** In the order in which they were added. */
  *[Symbol.iterator](): Generator<[string, Item]> {
    for (const item of this.#items.values()) yield [this.pathOf(item), item]
  }

  #keyOf(path: string): number {
    for (let key = hashOf(path); ; key++) {
      const item = this.#items.get(key)
      if (item === undefined || this.pathOf(item) === path) return key
    }
  }
}
