// A snapshot's manifest, with the place of each file's content: reading it from parts, and cutting it into parts.

import {type FileEntry, isFileEntry, type Manifest, type ManifestHeader, type Recall} from '../../../manifest/entry.js'
import {eachEntryOf} from '../../../manifest/folds.js'
import {entryLine, firstLineOf, type JsonObject} from '../../../manifest/format.js'
import {ManifestReader} from '../../../manifest/reader.js'
import {sha256Of} from '../../../system/ids.js'
import type {Objects} from '../objects/objects.js'
import {FilePieces} from '../packs/piece-map.js'
import type {Pack, Piece} from '../packs/place.js'
import type {Head, HeadDocument, Part} from './head.js'
import {type OpenPart, PartReader, PartText, PartWriter} from './parts.js'

/** On average, and at most. A changed file costs the upload of its part. Each piece counts as a line. */
const USUAL_LINES = 256
const MOST_LINES = 640
/** This much of an entry's attributes counts as one more line. */
const LINE_CHARS = 1024

export interface Contents {
  head: Head
  manifest: Manifest
  /** The parts that are good in the store: all of them, unless that was reported. */
  parts: Part[]
  /** Why some of its entries are not in `manifest`. */
  unread?: string
  packs: Pack[]
  /** By the file's hash. */
  piecesOf(sha256: string): readonly Piece[] | undefined
}

export async function readContents(objects: Objects, head: Head, recall?: Recall): Promise<Contents> {
  const partReader = new PartReader(objects)
  await partReader.fetch(head.parts)
  const isRead = (part: Part): boolean => !partReader.faultOf(part)
  const fault = head.parts.map((part) => partReader.faultOf(part)).find(Boolean)
  const sound = head.parts.filter(isRead)
  partReader.rescue()
  const parts = head.parts.filter(isRead)
  const entries = parts.reduce((sum, part) => sum + part.entries, 0)
  const places = new FilePieces()
  let open: OpenPart
  const reader = new ManifestReader(`${objects.location.name}/${head.name}`, (entry, json) => {
    if (isFileEntry(entry)) places.set(json.sha256 as string, open.piecesIn(json.pieces))
  })
  reader.addLine(JSON.stringify({...head.manifest, entries}))
  const digest = parts.length === head.parts.length ? digestOf(head) : undefined
  const known = recall?.(reader.header as ManifestHeader)
  const recalled = digest !== undefined && known?.digest === digest ? known : undefined
  const packs = new Set<Pack>()
  for (const part of parts) {
    open = partReader.open(part)
    for (const {pack} of open.blocks) packs.add(pack)
    if (!recalled) reader.addLines(open.lines)
  }
  const manifest = recalled ?? {...reader.finish(), digest}
  // With recalled entries the lines are read only when a place is asked for, which a run with nothing to do never does.
  let unplaced = recalled ? parts : []
  const piecesOf = (sha256: string): readonly Piece[] | undefined => {
    for (const part of unplaced) addPlaces(partReader.open(part), places)
    unplaced = []
    return places.get(sha256)
  }
  const unread = reportUnread(objects, head, fault, Number(head.manifest.entries) - entries)
  return {head, manifest, parts: sound, unread, packs: [...packs], piecesOf}
}

/** Each part's digest is of its text, and the head is authenticated. */
export function digestOf({manifest, parts}: Pick<HeadDocument, 'manifest' | 'parts'>): string {
  return sha256Of(JSON.stringify([manifest.origins, parts.map(({digest}) => digest)]))
}

function addPlaces(part: OpenPart, places: FilePieces): void {
  for (const {sha256, pieces} of JSON.parse(`[${part.lines.join()}]`) as JsonObject[])
    if (typeof sha256 === 'string') places.set(sha256, part.piecesIn(pieces))
}

function reportUnread(objects: Objects, head: Head, fault: Error | undefined, count: number): string | undefined {
  if (!fault) return undefined
  const cause = `${fault.message}, and has no good spare`
  if (count === 0) {
    const message = `${cause}; this machine has a copy, but a new one could not read all of the snapshot`
    return void objects.reportOnce({level: 'problem', message, fix: 'A backup from this machine mends it.'})
  }
  const message = `${cause}; ${count} of the snapshot's ${head.manifest.entries} entries cannot be read`
  objects.reportOnce({
    level: 'problem',
    message,
    fix: `If the vault is in a synced folder, let it finish syncing. Otherwise back up on ${head.header.machine.name}, or try an older snapshot, with --at.`,
  })
  return message
}

export async function writeParts(
  objects: Objects,
  manifest: Manifest,
  reusable: readonly Part[],
  piecesOf: (entry: FileEntry) => readonly Piece[],
): Promise<HeadDocument> {
  const {line, numberOf} = firstLineOf(manifest)
  const head: HeadDocument = {
    manifest: JSON.parse(line),
    files: 0,
    bytes: 0,
    parts: [],
  }
  const writer = new PartWriter(objects, reusable)
  let text = new PartText()
  let lines = 0
  for (const entry of eachEntryOf(manifest)) {
    const pieces = isFileEntry(entry) ? piecesOf(entry) : undefined
    text.lines.push(entryLine(entry, numberOf(entry.origin), pieces && `,"pieces":${text.piecesJson(pieces)}`))
    if (isFileEntry(entry)) {
      head.files++
      head.bytes += entry.size
    }
    lines += (pieces?.length || 1) + Math.floor((entry.attributes?.length ?? 0) / LINE_CHARS)
    if (lines < MOST_LINES && !endsPart(entry.path)) continue
    head.parts.push(writer.add(text))
    text = new PartText()
    lines = 0
  }
  if (text.lines.length > 0) head.parts.push(writer.add(text))
  await writer.finish()
  return head
}

/** Decided by the path alone, so that a change in one part moves no boundary far from it. */
function endsPart(path: string): boolean {
  let hash = 0x811c9dc5
  for (let at = 0; at < path.length; at++) hash = Math.imul(hash ^ path.charCodeAt(at), 0x01000193)
  return (Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 16) % USUAL_LINES === 0
}
