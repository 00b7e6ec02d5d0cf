// The extended attributes of one file, folder or link, as a value.
import {sha256Of} from './ids.js'

/**
 * The text of a JSON object from names, in order and as Linux spells them, to base64. Equal sets are equal strings, and
 * an empty set is undefined.
 */
export type Attributes = string | undefined

/** Grants, labels and bookkeeping of one machine, which would be false or harmful on another. */
const MACHINE_MARKS = [
  /^(?!user\.|trusted\.)/,
  /^trusted\.(gfid|glusterfs\.|overlay\.|SGI_)/,
  /^user\.com\.dropbox\.(attrs|attributes|internal)$/,
  /^(user\.)+com\.apple\.(quarantine|provenance|macl|rootless|decmpfs|lastuseddate#PS|diskimages\.recentcksum)$/,
  /^(user\.)+com\.apple\.(system\.|cs\.|root\.|genstore|icloud\.|ubd\.|metadata:kMDLabel_|fileprovider\.(?!ignore))/,
]

export const isMachineMark = (name: string): boolean => MACHINE_MARKS.some((mark) => mark.test(name))

export function toAttributes(pairs: Iterable<readonly [name: string, base64: string]>): Attributes {
  const sorted = [...pairs].sort(([a], [b]) => (a < b ? -1 : 1))
  const members = sorted.map(([name, value]) => `${JSON.stringify(name)}:"${value}"`)
  return members.length === 0 ? undefined : `{${members.join()}}`
}

export function valuesOf(attributes: Attributes): Map<string, string> {
  return new Map(attributes === undefined ? [] : Object.entries<string>(JSON.parse(attributes)))
}

/** Whether `all` has each of `some`, with the same value. */
export function holdsAll(all: Attributes, some: Attributes): boolean {
  if (some === undefined || all === some) return true
  const values = valuesOf(all)
  return [...valuesOf(some)].every(([name, value]) => values.get(name) === value)
}

/** The same names, each with a short digest for its value. */
export function digestsOf(attributes: Attributes): Attributes {
  if (attributes === undefined) return undefined
  return toAttributes([...valuesOf(attributes)].map(([name, value]) => [name, sha256Of(value).slice(0, 16)]))
}
