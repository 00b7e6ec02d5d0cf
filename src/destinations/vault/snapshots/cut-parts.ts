// Cuts a manifest into parts, so that a snapshot can share most of them with the one before it.

import {type Entry, type FileEntry, isFileEntry, type Manifest} from '../../../manifest/entry.js'
import {columnsOf, type Fold, type Folds, foldsOf, interleaved, isFold, outlineOf} from '../../../manifest/folds.js'
import {entryLine, firstLineOf} from '../../../manifest/format.js'
import type {Objects} from '../objects/objects.js'
import {indexName} from '../packs/pack-index.js'
import {isPresent, type Piece} from '../packs/place.js'
import {type Contents, partsByRow} from './contents.js'
import type {HeadDocument, Part} from './head.js'
import {PartText, PartWriter} from './parts.js'

/** On average, and at most. A changed file costs the upload of its part. Each piece counts as a line. */
const USUAL_LINES = 256
const MOST_LINES = 640
/** This much of an entry's attributes counts as one more line. */
const LINE_CHARS = 1024

/** Decided by the path alone, so that a change in one part moves no boundary far from it. */
function endsPart(path: string): boolean {
  let hash = 0x811c9dc5
  for (let at = 0; at < path.length; at++) hash = Math.imul(hash ^ path.charCodeAt(at), 0x01000193)
  return (Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 16) % USUAL_LINES === 0
}

/** The base's parts whose lines would come out the same inside a fold, by their first rows. */
function sharableParts(
  {location}: Objects,
  base: Contents | undefined,
  folds: Folds | undefined,
  head: HeadDocument,
): Map<number, Part> {
  if (!base || !folds || folds.columns !== columnsOf(base.manifest)) return new Map()
  // A line names its origin by number.
  if (JSON.stringify(base.head.manifest.origins) !== JSON.stringify(head.manifest.origins)) return new Map()
  // Content in such a pack may have been stored again, and every line with its hash must then name the new place.
  if (base.packs.some((pack) => !isPresent(location, pack) || !location.has(indexName(pack.id)))) return new Map()
  const sound = new Set(base.parts)
  return new Map([...partsByRow(base.head.parts)].filter(([, part]) => sound.has(part)))
}

export async function writeParts(
  objects: Objects,
  manifest: Manifest,
  base: Contents | undefined,
  piecesOf: (entry: FileEntry) => readonly Piece[],
): Promise<HeadDocument> {
  const {line, numberOf} = firstLineOf(manifest)
  const head: HeadDocument = {manifest: JSON.parse(line), files: 0, bytes: 0, parts: []}
  const folds = foldsOf(manifest)
  const sharable = sharableParts(objects, base, folds, head)
  const writer = new PartWriter(objects, base?.parts ?? [])
  let text = new PartText()
  let lines = 0
  const addEntry = (entry: Entry): void => {
    const pieces = isFileEntry(entry) ? piecesOf(entry) : undefined
    text.lines.push(entryLine(entry, numberOf(entry.origin), pieces && `,"pieces":${text.piecesJson(pieces)}`))
    lines += (pieces?.length || 1) + Math.floor((entry.attributes?.length ?? 0) / LINE_CHARS)
    if (lines < MOST_LINES && !endsPart(entry.path)) return
    head.parts.push(writer.add(text))
    text = new PartText()
    lines = 0
  }
  const addFold = ({start, end}: Fold, {columns}: Folds): void => {
    for (let row = start; row < end; ) {
      const part = lines === 0 ? sharable.get(row) : undefined
      if (part && row + part.entries <= end) {
        head.parts.push(part)
        row += part.entries
      } else addEntry(columns.passingEntryAt(row++))
    }
  }
  for (const item of interleaved(outlineOf(manifest), folds)) {
    if (isFold(item)) addFold(item, folds as Folds)
    else addEntry(item)
    head.files += isFold(item) ? item.files : Number(isFileEntry(item))
    head.bytes += isFold(item) ? item.bytes : isFileEntry(item) ? item.size : 0
    if (writer.isFull) await writer.flush()
  }
  if (lines > 0) head.parts.push(writer.add(text))
  await writer.flush()
  return head
}
