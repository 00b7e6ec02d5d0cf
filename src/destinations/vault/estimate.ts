import type {Work} from '../../system/file-batches.js'
import type {StoreJob} from '../destination.js'
import type {Objects} from './objects/objects.js'
import {Cutter} from './packs/cutter.js'
import {readOffers} from './packs/pack-index.js'
import {countingSink} from './packs/pack-sinks.js'
import {Packer} from './packs/packer.js'
import {PieceMap} from './packs/piece-map.js'
import {PieceReader} from './packs/piece-reader.js'

export const SAMPLE_BYTES = 256e6
/** A file's line in a snapshot, compressed, in two copies. */
const ENTRY_BYTES = 115

const bytesOf = (jobs: readonly StoreJob[]): number => jobs.reduce((sum, {size}) => sum + size, 0)

/**
 * What storing these files would add to a vault, found by packing them, or a sample of them, without sending anything.
 * A file that is too large for the sample counts in full.
 */
export async function estimateGrowth(
  objects: Objects | undefined,
  jobs: readonly StoreJob[],
  work: Work<StoreJob>,
): Promise<number> {
  if (jobs.length === 0) return 0
  const modest = jobs.filter(({size}) => size <= SAMPLE_BYTES)
  const stride = Math.max(1, Math.ceil(bytesOf(modest) / SAMPLE_BYTES))
  const sample = modest.toSorted((a, b) => b.size - a.size).filter((_, index) => index % stride === 0)
  let packed = 0
  const packer = new Packer(
    countingSink((bytes) => {
      packed += bytes
    }),
  )
  const offers = objects ? await readOffers(objects, new Set()) : new PieceMap()
  const chosen = new Set(sample)
  // In the order of a backup, since neighbours compress better together.
  const cutter = new Cutter(objects?.key.derive('cuts') ?? new Uint8Array())
  await new PieceReader(packer, cutter, offers).take(
    modest.filter((job) => chosen.has(job)),
    work,
  )
  const scaled = (packed * bytesOf(modest)) / Math.max(1, bytesOf(sample))
  return Math.round(scaled + bytesOf(jobs) - bytesOf(modest) + jobs.length * ENTRY_BYTES)
}
