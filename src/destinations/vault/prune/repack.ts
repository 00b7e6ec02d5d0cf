// Copies what is still needed out of mostly dead packs, and writes new revisions of the snapshots that name it.
// It only adds objects.
import type {JsonObject} from '../../../manifest/format.js'
import {sha256Of} from '../../../system/ids.js'
import {eachAtOnce} from '../../each-at-once.js'
import {chunksCovering} from '../objects/age-payload.js'
import {ObjectFault} from '../objects/envelope.js'
import type {Objects} from '../objects/objects.js'
import {withBlock} from '../packs/open-block.js'
import {type Fetched, PackQueue} from '../packs/pack-queue.js'
import {storeSink} from '../packs/pack-sinks.js'
import {Packer} from '../packs/packer.js'
import {type Block, type Piece, packName} from '../packs/place.js'
import {newSnapshotName} from '../snapshots/catalog.js'
import {type Part, writeHead} from '../snapshots/head.js'
import {type OpenPart, type PartReader, PartText, PartWriter, partKey} from '../snapshots/parts.js'
import type {LivePieces, PrunePlan} from './plan.js'

/** The new place of each piece, by its old block and offset. */
export type Moves = Map<Block, Map<number, Piece>>

/** False if the pack is damaged; what was copied of it by then is simply not used. */
async function copyLive(fetched: Fetched, live: LivePieces, packer: Packer, moves: Moves): Promise<boolean> {
  if (fetched instanceof ObjectFault) return false
  for (const [block, pieces] of live) {
    const moved = new Map<number, Piece>()
    moves.set(block, moved)
    withBlock(block, chunksCovering(fetched, block.start, block.length), (take) => {
      for (const [offset, length] of pieces) {
        const bytes = take({offset, length})
        if (bytes) moved.set(offset, packer.add(sha256Of(bytes), bytes))
      }
    })
    if (moved.size < pieces.size) return false
    await packer.room()
  }
  return true
}

export async function movePieces(objects: Objects, packs: PrunePlan['mostlyDead']): Promise<Moves> {
  const moves: Moves = new Map()
  const packer = new Packer(storeSink(objects))
  const queue = new PackQueue(
    objects,
    packs.map(({pack}) => pack),
  )
  try {
    for (const {pack, live} of packs) {
      if (await copyLive(await queue.get(pack), live, packer, moves)) continue
      for (const block of live.keys()) moves.delete(block)
      objects.reportOnce({
        level: 'warning',
        message: `the vault's object ${packName(pack)} is damaged, and was left as it is`,
        fix: 'If the latest snapshot needs it, this stores its files again: computer-refresh verify CONFIG --repair',
      })
    }
    await packer.finish()
    return moves
  } finally {
    await Promise.all([queue.close(), packer.settle()])
  }
}

/** The same text as a backup would write for the new places, so that the next one can share the part. */
function movedText({lines, piecesIn}: OpenPart, moves: Moves): PartText {
  const text = new PartText()
  for (const line of lines) {
    const json = JSON.parse(line) as JsonObject
    if (json.pieces) {
      const pieces = piecesIn(json.pieces).map((piece) => moves.get(piece.block)?.get(piece.offset) ?? piece)
      json.pieces = JSON.parse(text.piecesJson(pieces))
    }
    text.lines.push(JSON.stringify(json))
  }
  return text
}

/** Writes a new revision of each snapshot that names something that was moved. */
export async function reviseSnapshots(
  objects: Objects,
  kept: PrunePlan['kept'],
  reader: PartReader,
  moves: Moves,
): Promise<void> {
  if (moves.size === 0) return
  const writer = new PartWriter(objects, [])
  const revised = new Map<string, Part | undefined>()
  for (const part of kept.flatMap(({head}) => head.parts)) {
    if (revised.has(partKey(part))) continue
    const open = reader.open(part)
    const isMoved = open.blocks.some((block) => moves.has(block))
    revised.set(partKey(part), isMoved ? writer.add(movedText(open, moves)) : undefined)
  }
  await writer.flush()
  await eachAtOnce(kept, objects.location.store.concurrency, async ({snapshot, head}) => {
    if (!head.parts.some((part) => revised.get(partKey(part)))) return
    const name = newSnapshotName(objects.key, snapshot.stem, (snapshot.revisions[0]?.number ?? 0) + 1)
    await writeHead(objects, name, {...head, parts: head.parts.map((part) => revised.get(partKey(part)) ?? part)})
  })
}
