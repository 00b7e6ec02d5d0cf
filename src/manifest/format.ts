// The manifest as text: a JSON header line, then one JSON entry a line. docs/mirror-format.md describes it.

import {distinct} from '../system/long-lists.js'
import {type Entry, type Manifest, type ManifestHeader, type Origin, originKey} from './entry.js'

import {eachEntryOf, foldsOf, interleaved, outlineOf, rowCountOf} from './folds.js'

export const FORMAT = 'computer-refresh-manifest'
export const VERSION = 2
const CHUNK_CHARS = 1 << 16

export type JsonObject = Record<string, unknown>

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** Numbers the origins of a manifest, for entry lines to refer to. Equal origins share a number. */
function numberOrigins(entries: readonly Pick<Entry, 'origin'>[]): {
  origins: Origin[]
  numberOf(origin: Origin): number
} {
  const used = distinct(entries, (entry) => entry.origin)
  const byKey = new Map([...used].map((origin) => [originKey(origin), origin]))
  const keys = [...byKey.keys()].sort()
  const numbers = new Map([...used].map((origin) => [origin, keys.indexOf(originKey(origin))]))
  return {origins: keys.map((key) => byKey.get(key) as Origin), numberOf: (origin) => numbers.get(origin) ?? -1}
}

/** The lowest that will do. Release 1.0 reads only version 1, would drop attributes, and knows no settings. */
function versionFor(entries: readonly Pick<Entry, 'origin' | 'attributes'>[]): number {
  return entries.some((entry) => entry.attributes !== undefined || entry.origin.section === 'settings') ? VERSION : 1
}

export function headerLine(header: ManifestHeader, origins: readonly Origin[], entries: number, version = 1): string {
  return JSON.stringify({format: FORMAT, version, ...header, origins, entries})
}

/** `extra` is more JSON members, each with a leading comma, for a destination that has more to say. */
export function entryLine(entry: Entry, origin: number, extra = ''): string {
  let line = `{"path":${JSON.stringify(entry.path)},"type":"${entry.type}","origin":${origin},"mtime":${entry.mtime}`
  if (entry.type === 'symlink') line += `,"target":${JSON.stringify(entry.target)}`
  else line += `,"mode":"${entry.mode.toString(8)}"`
  if (entry.type === 'file') {
    line += `,"size":${entry.size},"sha256":"${entry.sha256}"`
    if (entry.kind) line += `,"kind":"${entry.kind}"`
    if (entry.hardLink) line += `,"hardLink":"${entry.hardLink}"`
    if (entry.holes) line += `,"holes":${entry.holes}`
  }
  if (entry.type === 'directory' && entry.implied) line += ',"implied":true'
  if (entry.type === 'directory' && entry.mount) line += ',"mount":true'
  if (entry.standIn !== undefined) line += `,"standIn":${JSON.stringify(entry.standIn)}`
  if (entry.inherited) line += ',"inherited":true'
  if (entry.attributes) line += `,"attributes":${entry.attributes}`
  return `${line}${extra}}`
}

/** The first line of a manifest, and the numbers that it gives to the origins. */
export function firstLineOf(manifest: Manifest): {line: string; numberOf(origin: Origin): number} {
  const parts = interleaved(outlineOf(manifest), foldsOf(manifest))
  const {origins, numberOf} = numberOrigins(parts)
  return {line: headerLine(manifest.header, origins, rowCountOf(manifest), versionFor(parts)), numberOf}
}

/** The text in pieces, so that a large manifest is never whole in memory. */
export function* manifestText(manifest: Manifest): Generator<string> {
  const {line, numberOf} = firstLineOf(manifest)
  let chunk = `${line}\n`
  for (const entry of eachEntryOf(manifest)) {
    chunk += `${entryLine(entry, numberOf(entry.origin))}\n`
    if (chunk.length < CHUNK_CHARS) continue
    yield chunk
    chunk = ''
  }
  yield chunk
}
