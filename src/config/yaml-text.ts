// Values as YAML text that reads back the same, here and in any other YAML reader.
import {withTilde} from '../system/paths.js'

export type Written = string | boolean | readonly Written[] | {readonly [key: string]: Written | undefined}

// Ranges, not \p{...} classes, which take milliseconds to compile on every start.
const PLAIN = /^[\w./~\u00c0-\u1fff\u3040-\ud7a3][\w./~@+ \u00c0-\u1fff\u3040-\ud7a3-]*$/
const MISREAD_IF_PLAIN = /^[\d._]*\d([_e+\d.-]*|[xob]\w+)$|^(\.inf|\.nan|true|false|null|yes|no|on|off)$|\/\/|\s$/i
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is searched for
const NEEDS_ESCAPE = /[\0-\x1f\x7f-\x9f\ud800-\udfff\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]/gu

function escaped(text: string): string {
  return text.replace(NEEDS_ESCAPE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

function scalarText(text: string): string {
  if (text.search(NEEDS_ESCAPE) >= 0) return escaped(JSON.stringify(text))
  return PLAIN.test(text) && !MISREAD_IF_PLAIN.test(text) ? text : `'${text.replaceAll("'", "''")}'`
}

/** `key: value` for each key that has a value. */
export function pairLines(fields: object): string[] {
  const pairs = Object.entries(fields as Record<string, Written | undefined>)
  return pairs.flatMap(([key, value]) => (value === undefined ? [] : `${scalarText(key)}: ${flowText(value)}`))
}

/** On one line. */
export function flowText(value: Written): string {
  if (typeof value === 'boolean') return String(value)
  if (typeof value === 'string') return scalarText(value)
  return Array.isArray(value) ? `[${value.map(flowText).join(', ')}]` : `{${pairLines(value).join(', ')}}`
}

export function commentText(text: string): string {
  return `# ${escaped(text)}`
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => line && `  ${line}`)
}

/** The lines as one item of a list. */
export function itemLines(lines: readonly string[]): string[] {
  return indented(lines).map((line, index) => (index === 0 ? `-${line.slice(1)}` : line))
}

/** The lines under a key; nothing if there are none. */
export function blockLines(key: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : [`${scalarText(key)}:`, ...indented(lines)]
}

/** One key and its value. A list of maps gets a line for each item. */
export function keyLines(key: string, value: Written): string[] {
  if (!Array.isArray(value) || typeof value[0] !== 'object') return pairLines({[key]: value})
  const items = value.map((item) => `- ${flowText(item)}`)
  return blockLines(key, items)
}

/** A relative path as it must be written for a leading `~` or `$` to be taken as part of the name. */
export function literalPath(path: string): string {
  return /^(\$|~(\/|$)|\s+$)/.test(path) ? `./${path}` : path
}

/** A glob that matches this text alone. */
export function literalGlob(text: string): string {
  return text.replace(/[*?[\]{}\\]|^[!~$]/g, '\\$&')
}

/** The usual `to` for a folder: under `home` if it is in the home directory, else under `root`. */
export function usualStoredPath(folder: string): string {
  return withTilde(folder)
    .replace(/^\/$|^(?=\/)/, 'root')
    .replace(/^~/, 'home')
}

/** `name`, or else `name-2` and so on: the first that is free. */
export function freeName(name: string, isTaken: (name: string) => boolean): string {
  let free = name
  for (let count = 2; isTaken(free); count++) free = `${name}-${count}`
  return free
}
