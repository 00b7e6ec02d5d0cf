/** As `filter`, but gives the list itself if it keeps all of it. Each copy of half a million items leaves 12 MB behind. */
export function only<Item>(items: readonly Item[], isWanted: (item: Item, index: number) => boolean): readonly Item[] {
  return items.every(isWanted) ? items : items.filter(isWanted)
}

/** The distinct values that the items have, without a list of them all. */
export function distinct<Item, Value>(items: readonly Item[], valueIn: (item: Item) => Value): Set<Value> {
  const values = new Set<Value>()
  for (const item of items) values.add(valueIn(item))
  return values
}

/**
 * For an object that is made for each file and waits a moment in a batch. Once V8 has seen those from one literal outlive
 * a collection, it makes all later ones among the long-lived, where they pile up. It keeps no such record of copies.
 */
export const shortLived = <Value extends object>(value: Value): Value => ({...value})
