// A snapshot's manifest, with the place of each file's content: reading it from parts, and cutting it into parts.
import {type FileEntry, isFileEntry, type Manifest} from '../../../manifest/entry.js'
import {entryLine, headerLine, numberOrigins, versionFor} from '../../../manifest/format.js'
import {ManifestReader} from '../../../manifest/reader.js'
import type {Objects} from '../objects/objects.js'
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

export async function readContents(objects: Objects, head: Head): Promise<Contents> {
  const partReader = new PartReader(objects)
  await partReader.fetch(head.parts)
  const isRead = (part: Part): boolean => !partReader.faultOf(part)
  const fault = head.parts.map((part) => partReader.faultOf(part)).find(Boolean)
  const sound = head.parts.filter(isRead)
  partReader.rescue()
  const parts = head.parts.filter(isRead)
  const entries = parts.reduce((sum, part) => sum + part.entries, 0)
  // Without an array for the usual file of one piece, which counts when there are half a million.
  const places = new Map<string, Piece | Piece[]>()
  const packs = new Set<Pack>()
  let open: OpenPart
  const reader = new ManifestReader(`${objects.location.name}/${head.name}`, (entry, json) => {
    if (!isFileEntry(entry)) return
    const pieces = open.piecesIn(json.pieces)
    places.set(entry.sha256, pieces.length === 1 ? (pieces[0] as Piece) : pieces)
  })
  reader.addLine(JSON.stringify({...head.manifest, entries}))
  for (const part of parts) {
    open = partReader.open(part)
    for (const {pack} of open.blocks) packs.add(pack)
    reader.addLines(open.lines)
  }
  const unread = reportUnread(objects, head, fault, Number(head.manifest.entries) - entries)
  const piecesOf = lookUp.bind(undefined, places)
  return {head, manifest: reader.finish(), parts: sound, unread, packs: [...packs], piecesOf}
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

function lookUp(places: ReadonlyMap<string, Piece | Piece[]>, sha256: string): Piece[] | undefined {
  const place = places.get(sha256)
  return place === undefined || Array.isArray(place) ? place : [place]
}

export async function writeParts(
  objects: Objects,
  {header, entries}: Manifest,
  reusable: readonly Part[],
  piecesOf: (entry: FileEntry) => readonly Piece[],
): Promise<HeadDocument> {
  const {origins, numberOf} = numberOrigins(entries)
  const head: HeadDocument = {
    manifest: JSON.parse(headerLine(header, origins, entries.length, versionFor(entries))),
    files: 0,
    bytes: 0,
    parts: [],
  }
  const writer = new PartWriter(objects, reusable)
  let text = new PartText()
  let lines = 0
  for (const entry of entries) {
    const pieces = isFileEntry(entry) ? piecesOf(entry) : undefined
    text.lines.push(entryLine(entry, numberOf(entry.origin), pieces && `,"pieces":${text.piecesJson(pieces)}`))
    if (isFileEntry(entry)) {
      head.files++
      head.bytes += entry.size
    }
    lines += (pieces?.length || 1) + Math.floor((entry.attributes?.length ?? 0) / LINE_CHARS)
    if (lines < MOST_LINES && !endsPart(entry.path) && entry !== entries.at(-1)) continue
    head.parts.push(writer.add(text))
    text = new PartText()
    lines = 0
  }
  await writer.finish()
  return head
}

/** Decided by the path alone, so that a change in one part moves no boundary far from it. */
function endsPart(path: string): boolean {
  let hash = 0x811c9dc5
  for (let at = 0; at < path.length; at++) hash = Math.imul(hash ^ path.charCodeAt(at), 0x01000193)
  return (Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 16) % USUAL_LINES === 0
}
