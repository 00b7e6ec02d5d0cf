// Text files as people save them. The YAML file and all that is imported are read through here.

import {isUtf8} from 'node:buffer'
import {readStart} from '../system/disk.js'
import {errorCode, isMissing, reasonOf, UsageError} from '../system/errors.js'
import {adviceOnPath} from '../system/nearest.js'
import type {Position} from './tree.js'

export const MAX_TEXT_BYTES = 5_000_000

export interface TextFile {
  /** Without its byte-order mark; line ends are as they were. */
  text: string
  encoding: 'utf8' | 'utf16le' | 'utf16be'
  hasBom: boolean
}

export function configError(message: string, ...suggestions: string[]): UsageError {
  return new UsageError(message, suggestions, 'CONFIG')
}

export function tooLargeError(file: string): UsageError {
  return configError(`${file} is over 5 MB, too large for a configuration file.`, 'Check that this is the right file.')
}

export function linesOf(text: string): string[] {
  return text.split(/\r\n|\r|\n/)
}

/** The place of the character that follows this text. */
export function positionAfter(text: string): Position {
  const lines = linesOf(text)
  return {line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1}
}

/** Without a byte-order mark, UTF-16 shows by the zero half of its first character, as YAML specifies. */
function encodingOf([first, second]: Buffer): TextFile['encoding'] {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf16le'
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf16be' : 'utf8'
}

export function decodeText(bytes: Buffer, file: string): TextFile {
  const encoding = encodingOf(bytes)
  const even = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)))
  const text =
    encoding === 'utf8' ? bytes.toString() : (encoding === 'utf16be' ? even.swap16() : even).toString('utf16le')
  const isValid = encoding === 'utf8' ? isUtf8(bytes) : even.length === bytes.length && text.isWellFormed()
  if (isValid && !text.includes('\0')) {
    return {text: text.replace(/^\ufeff/, ''), encoding, hasBom: text.startsWith('\ufeff')}
  }
  const {line, column} = positionAfter(text.split(/[\0\ufffd\p{Cs}]/u, 1)[0] ?? '')
  throw configError(
    `${file}:${line}:${column}: cannot tell this file's encoding: it is not valid UTF-8 or UTF-16 text.`,
    'Open it in your editor and save it as UTF-8.',
  )
}

export function readTextFile(file: string, fixIfMissing: string): TextFile {
  let bytes: Buffer
  try {
    bytes = readStart(file, MAX_TEXT_BYTES + 1)
  } catch (error) {
    if (isMissing(error)) throw configError(`${file} does not exist.`, ...adviceOnPath(file), fixIfMissing)
    if (errorCode(error) === 'EISDIR') throw configError(`${file} is a folder.`, 'Give the path of the file itself.')
    throw configError(`${file} cannot be read: ${reasonOf(error)}.`)
  }
  if (bytes.length > MAX_TEXT_BYTES) throw tooLargeError(file)
  return decodeText(bytes, file)
}

/** The reverse of `decodeText`. */
export function encodeText({text, encoding, hasBom}: TextFile): Buffer {
  const bytes = Buffer.from(hasBom ? `\ufeff${text}` : text, encoding === 'utf8' ? 'utf8' : 'utf16le')
  return encoding === 'utf16be' ? bytes.swap16() : bytes
}
