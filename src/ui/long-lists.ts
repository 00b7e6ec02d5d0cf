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
  items: readonly T[],
  lineOf: (item: T) => string,
  {indent, most, verbose}: ListView,
): void {
  const shown = verbose ? items : items.slice(0, most)
  for (const item of shown) print(indent + lineOf(item))
  if (shown.length < items.length) print(`${indent}and ${formatNumber(items.length - shown.length)} more ${SHOWS_ALL}`)
}
