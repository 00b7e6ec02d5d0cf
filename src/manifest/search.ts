import type {Entry} from './entry.js'

type Sorted<Item> = readonly Item[]

/** The index of the first item whose path is not before `path`, in a list sorted by `comparePaths`. */
export function firstFrom(items: Sorted<Pick<Entry, 'path'>>, path: string): number {
  let [low, high] = [0, items.length]
  while (low < high) {
    const middle = (low + high) >>> 1
    if ((items[middle] as Entry).path < path) low = middle + 1
    else high = middle
  }
  return low
}

export function findByPath<Item extends Pick<Entry, 'path'>>(items: Sorted<Item>, path: string): Item | undefined {
  const item = items[firstFrom(items, path)]
  return item?.path === path ? item : undefined
}

/** The item at this path, if any, and all that are below it. */
export function atOrBelow<Item extends Pick<Entry, 'path'>>(items: Sorted<Item>, path: string): readonly Item[] {
  if (path === '') return items
  const own = findByPath(items, path)
  // '0' is the character after '/'.
  const below = items.slice(firstFrom(items, `${path}/`), firstFrom(items, `${path}0`))
  return own ? [own, ...below] : below
}
