import {Chalk, type ChalkInstance, supportsColor, supportsColorStderr} from 'chalk'
import {withTilde} from '../system/paths.js'

function styleFor(support: typeof supportsColor): ChalkInstance {
  return new Chalk({level: process.env.NO_COLOR || !support ? 0 : support.level})
}

/** Colours for stdout and for stderr, either of which may be a pipe. */
export const outStyle = styleFor(supportsColor)
export const errStyle = styleFor(supportsColorStderr)

const UNPRINTABLE = /[\p{Cc}\p{Cs}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu
const NAMED_ESCAPES: Record<string, string> = {'\n': '\\n', '\r': '\\r', '\t': '\\t'}

/** A character as JSON spells it. */
export const unicodeEscape = (character: string): string =>
  `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`

/** Text from a file name, a backup or a server, with all that a terminal would act on spelled out. */
export function plain(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    const code = character.charCodeAt(0)
    const isByte = code < 0x100 || (code >= 0xdc80 && code <= 0xdcff)
    const spelled = isByte ? `\\x${(code & 0xff).toString(16).padStart(2, '0')}` : unicodeEscape(character)
    return NAMED_ESCAPES[character] ?? spelled
  })
}

/** As `plain`, for text whose line breaks and tabs are meant. */
export function plainLines(text: string): string {
  return text.replace(/[^\n\t]+/g, plain)
}

export function plainPath(path: string): string {
  return plain(withTilde(path))
}

/** A line of the result, on stdout. Pass outside text through `plain` first. */
export function print(line = ''): void {
  process.stdout.write(`${line}\n`)
}

/** A line of progress, warning or error, on stderr. Pass outside text through `plain` first. */
export function printAside(line = ''): void {
  process.stderr.write(`${line}\n`)
}

export function printJson(value: unknown): void {
  // JSON.stringify leaves DEL, C1 controls and direction marks as they are.
  const spell = (character: string): string => (character === '\n' ? '\n' : unicodeEscape(character))
  print(JSON.stringify(value, null, 2).replace(UNPRINTABLE, spell))
}

/**
 * On a terminal, breaks a sentence between words; `used` columns of its first line are taken. A command at its end
 * stays on one line, for copying.
 */
export function wrapped(text: string, used: number, stream: NodeJS.WriteStream = process.stderr): string {
  const width = stream.isTTY ? stream.columns : 0
  if (!width || /^(?:computer-refresh|git|rclone|rm|sudo|zip) /.test(text)) return text
  const cut = text.search(/(?<=: )(?:computer-refresh|git|mv) /)
  const words = cut < 0 ? text.split(' ') : [...text.slice(0, cut - 1).split(' '), text.slice(cut)]
  let column = used
  const placed = words.map((word, index) => {
    const gap = index === 0 ? '' : column + 1 + word.length > width ? '\n  ' : ' '
    column = (gap.length > 1 ? 2 : column + gap.length) + word.length
    return gap + word
  })
  return placed.join('')
}

/** Rows with their columns lined up; the columns at `rightAligned` hold numbers. Cells must be plain already. */
export function tableLines(rows: readonly (readonly string[])[], rightAligned: readonly number[] = []): string[] {
  const widths: number[] = []
  for (const row of rows)
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length)
  const pad = (cell: string, column: number): string =>
    rightAligned.includes(column) ? cell.padStart(widths[column] ?? 0) : cell.padEnd(widths[column] ?? 0)
  return rows.map((row) => row.map(pad).join('  ').trimEnd())
}
