const LANES = 8

/** Works on several items at once. The first error stops the rest, and is thrown when nothing is still under way. */
export async function inLanes<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results = new Array<Result>(items.length)
  const errors: unknown[] = []
  let next = 0
  const lane = async (): Promise<void> => {
    while (next < items.length && errors.length === 0) {
      const index = next++
      results[index] = await work(items[index] as Item)
    }
  }
  await Promise.all(Array.from({length: LANES}, () => lane().catch((error: unknown) => errors.push(error))))
  if (errors.length > 0) throw errors[0]
  return results
}
