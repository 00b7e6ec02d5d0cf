// A pack's index lists its pieces by hash. It is an offer to later backups, and nothing else: no restore needs it, and
// removing it is how a pack is taken out of use.

import {isJsonObject} from '../../../manifest/format.js'
import {eachAtOnce} from '../../each-at-once.js'
import {decodeDocument, encodeDocument, isCount} from '../objects/compression.js'
import {asFault, ObjectFault} from '../objects/envelope.js'
import {objectName} from '../objects/names.js'
import type {Objects} from '../objects/objects.js'
import {GrowingBuffer} from './growing-buffer.js'
import {PieceMap} from './piece-map.js'
import {type Block, BlockPool, blockJson, isPresent} from './place.js'

/** The snapshot that a pack was written for. Until that exists, prune takes the pack for part of an upload. */
export interface Purpose {
  tag: string
  sequence: number
}

type IndexedPiece = [sha256: string, length: number]

export interface IndexedBlock {
  block: Block
  /** In order, with no gaps. */
  pieces: IndexedPiece[]
}

/**
 * Adds a piece to the text that lists a block's pieces. Until its pack is closed, an index is kept as text, and mostly
 * outside the heap: an object for each piece would stay there as garbage until the next full collection.
 */
export function listPiece(list: string, sha256: string, length: number): string {
  return `${list}${list && ','}["${sha256}",${length}]`
}

/** The index of a pack that is being filled. */
export class IndexDraft {
  readonly #text = new GrowingBuffer(1 << 20)
  readonly #blocks: {block: Block; start: number; end: number}[] = []

  /** `list` was made by `listPiece`. */
  add(block: Block, list: string): void {
    const start = this.#text.length
    this.#text.append(Buffer.from(`[${list}]`))
    this.#blocks.push({block, start, end: this.#text.length})
  }

  /** Gives its blocks, and is then ready for the next pack. */
  drain(): IndexedBlock[] {
    const text = this.#text.drain()
    return this.#blocks
      .splice(0)
      .map(({block, start, end}) => ({block, pieces: JSON.parse(text.toString('latin1', start, end))}))
  }
}

export const indexName = (packId: string): string => objectName('index', packId)

export function encodeIndex(blocks: readonly IndexedBlock[], purpose: Purpose | undefined): Buffer {
  return encodeDocument({
    ...purpose,
    blocks: blocks.map(({block, pieces}) => ({block: blockJson(block), pieces})),
  })
}

export async function purposeOf(objects: Objects, packId: string): Promise<Purpose | undefined> {
  const body = await objects.read(indexName(packId)).catch(asFault)
  const {tag, sequence} = body instanceof ObjectFault ? {tag: undefined, sequence: 0} : decodeDocument(body)
  return typeof tag === 'string' && isCount(sequence) ? {tag, sequence} : undefined
}

function addOffers(objects: Objects, body: Buffer, offers: PieceMap): void {
  const {blocks} = decodeDocument(body)
  const pool = new BlockPool()
  for (const item of Array.isArray(blocks) ? blocks.filter(isJsonObject) : []) {
    const block = pool.read(item.block)
    if (!block || !isPresent(objects.location, block.pack) || !Array.isArray(item.pieces)) continue
    let offset = 0
    for (const [sha256, length] of item.pieces as IndexedPiece[]) {
      offers.set(sha256, {block, offset, length})
      offset += length
    }
  }
}

/** The pieces that need not be sent again, by hash. */
export async function readOffers(objects: Objects, withdrawn: ReadonlySet<string>): Promise<PieceMap> {
  const {location} = objects
  const offers = new PieceMap()
  const ids = location.ids('index').filter((id) => location.has(objectName('packs', id)) && !withdrawn.has(id))
  await eachAtOnce(ids, location.readsAtOnce, async (id) => {
    const body = await objects.read(indexName(id)).catch(asFault)
    if (body instanceof ObjectFault) objects.reportHarmless(body)
    else addOffers(objects, body, offers)
  })
  return offers
}
