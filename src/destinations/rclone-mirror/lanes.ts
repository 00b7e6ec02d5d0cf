import {eachAtOnce} from '../vault/objects/each-at-once.js'

/** As many requests as rclone's own default number of checkers. */
const LANES = 8

export function inLanes<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  return eachAtOnce(items, LANES, work)
}
