// A manifest that git could not merge. Two backups always differ in their first line, so the markers start there.
import type {Manifest} from '../../manifest/entry.js'
import {isJsonObject} from '../../manifest/format.js'
import {parseManifest} from '../../manifest/reader.js'
import type {Chunks} from './files.js'

const MOST_BYTES = 256 << 20
const MARKER = /^(?:<{7}|\|{7}|={7}|>{7})(?:\s|$)/

export function isUnmerged(firstLine: string): boolean {
  return firstLine.startsWith('<<<<<<<')
}

/** Git has merged into both sides the lines that only one had changed, so neither has its stated length. */
function parseSide([first = '', ...entries]: readonly string[], where: string): Manifest {
  let header: unknown
  try {
    header = JSON.parse(first)
  } catch {
    // Parsing it as a manifest gives the better message.
  }
  const line = isJsonObject(header) ? JSON.stringify({...header, entries: entries.length}) : first
  return parseManifest([line, ...entries].join('\n'), where)
}

/** Undefined if it is too large to take apart. */
export async function sidesOf(chunks: Chunks, where: string): Promise<{ours: Manifest; theirs: Manifest} | undefined> {
  const parts: Buffer[] = []
  let bytes = 0
  for await (const chunk of chunks) {
    bytes += chunk.length
    if (bytes > MOST_BYTES) return undefined
    parts.push(Buffer.from(chunk))
  }
  const ours: string[] = []
  const theirs: string[] = []
  let marker = '>'
  for (const [line] of Buffer.concat(parts)
    .toString()
    .matchAll(/[^\r\n]+/g)) {
    if (MARKER.test(line)) marker = line.charAt(0)
    else if (marker === '>') for (const side of [ours, theirs]) side.push(line)
    else if (marker !== '|') (marker === '<' ? ours : theirs).push(line)
  }
  return {ours: parseSide(ours, where), theirs: parseSide(theirs, where)}
}
