// A snapshot's manifest, with the place of each file's content, as it is read from its parts.

import type {EntryColumns} from '../../../manifest/columns.js'
import {isFileEntry, type Manifest, type ManifestHeader, type Recall} from '../../../manifest/entry.js'
import {columnsOf} from '../../../manifest/folds.js'
import type {JsonObject} from '../../../manifest/format.js'
import {ManifestReader} from '../../../manifest/reader.js'
import {sha256Of} from '../../../system/ids.js'
import type {Objects} from '../objects/objects.js'
import {FilePieces} from '../packs/piece-map.js'
import type {Pack, Piece} from '../packs/place.js'
import type {Head, HeadDocument, Part} from './head.js'
import {type OpenPart, PartReader} from './parts.js'

export interface Contents {
  head: Head
  manifest: Manifest
  /** The parts that are good in the store: all of them, unless that was reported. */
  parts: Part[]
  /** Why some of its entries are not in `manifest`. */
  unread?: string
  packs: Pack[]
  /** By the file's hash. `path` says where in the manifest to look first. */
  piecesOf(sha256: string, path?: string): readonly Piece[] | undefined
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
  if (!recalled) partReader.release()
  const manifest = recalled ?? {...reader.finish(), digest}
  // With recalled entries the lines are read only when a place is asked for, which a run with nothing to do never does.
  const unplaced = new Set(recalled ? parts : [])
  const place = (part: Part): void => {
    if (unplaced.delete(part)) addPlaces(partReader.open(part), places)
  }
  const holderOf = partFinder(parts, recalled && columnsOf(recalled))
  const piecesOf = (sha256: string, path?: string): readonly Piece[] | undefined => {
    const holder = unplaced.size > 0 && path !== undefined ? holderOf(path) : undefined
    if (holder) place(holder)
    if (!holder || !places.get(sha256)) for (const part of unplaced) place(part)
    return places.get(sha256)
  }
  const unread = reportUnread(objects, head, fault, Number(head.manifest.entries) - entries)
  return {head, manifest, parts: sound, unread, packs: [...packs], piecesOf}
}

/** Each part, by the row of its first entry. */
export function partsByRow(parts: readonly Part[]): Map<number, Part> {
  const byRow = new Map<number, Part>()
  let row = 0
  for (const part of parts) {
    byRow.set(row, part)
    row += part.entries
  }
  return byRow
}

/** Gives the part that has a path's line. */
function partFinder(parts: readonly Part[], columns: EntryColumns | undefined): (path: string) => Part | undefined {
  const byRow = partsByRow(parts)
  return (path) => {
    let row = columns?.rowOf(path) ?? -1
    while (row > 0 && !byRow.has(row)) row--
    return byRow.get(row)
  }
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
