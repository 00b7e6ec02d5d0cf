import {formatNumber} from '../system/quantities.js'
import {print} from './terminal.js'

export const SHOWS_ALL = '(--verbose shows all)'

interface ListView {
  indent: string
  /** How many are printed without --verbose. */
  most: number
  verbose: boolean
}

/** Prints a line for each of the first items, and then says how many more there are. */
export function printFirst<T>(
  items: Iterable<T>,
  lineOf: (item: T) => string,
  {indent, most, verbose}: ListView,
): void {
  let count = 0
  for (const item of items) if (++count <= most || verbose) print(indent + lineOf(item))
  if (!verbose && count > most) print(`${indent}and ${formatNumber(count - most)} more ${SHOWS_ALL}`)
}
