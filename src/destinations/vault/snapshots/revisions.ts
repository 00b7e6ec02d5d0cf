import {asFault, ObjectFault} from '../objects/envelope.js'
import type {Objects} from '../objects/objects.js'
import {indexName} from '../packs/pack-index.js'
import {isPresent, type Pack} from '../packs/place.js'
import type {Snapshot} from './catalog.js'
import {type Head, readHead} from './head.js'
import {PartReader} from './parts.js'

/** How many of its packs are gone, and how many have lost their index. A part that cannot be read is worse than any. */
export async function flawsOf(
  objects: Objects,
  head: Head,
  reader: PartReader,
): Promise<{gone: number; unindexed: number}> {
  await reader.fetch(head.parts)
  const readable = head.parts.filter((part) => !reader.faultOf(part))
  const packs = [...new Set<Pack>(readable.flatMap((part) => reader.open(part).blocks.map((block) => block.pack)))]
  return {
    gone:
      readable.length < head.parts.length
        ? Number.MAX_SAFE_INTEGER
        : packs.filter((pack) => !isPresent(objects.location, pack)).length,
    unindexed: packs.filter((pack) => !objects.location.has(indexName(pack.id))).length,
  }
}

/**
 * The revision to use. There are several only after a prune that did not finish. The most complete one wins, then the
 * one whose packs no prune has begun to remove, then the latest.
 */
export async function headOf(objects: Objects, {revisions}: Snapshot): Promise<Head | ObjectFault> {
  const read = await Promise.all(revisions.map(({name}) => readHead(objects, name).catch(asFault)))
  const heads = read.filter((head): head is Head => !(head instanceof ObjectFault))
  if (heads.length < 2) return heads[0] ?? (read[0] as ObjectFault)
  const reader = new PartReader(objects)
  const ranked: {head: Head; gone: number; unindexed: number}[] = []
  for (const head of heads) ranked.push({head, ...(await flawsOf(objects, head, reader))})
  return ranked.sort((a, b) => a.gone - b.gone || a.unindexed - b.unindexed)[0]?.head as Head
}
