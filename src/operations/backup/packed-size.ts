// What files will take in a zip or a vault. It reads them, so it is asked only when their plain size does not fit.
import fs from 'node:fs'
import {deflateRawSync} from 'node:zlib'
import type {Destination, StoreJob} from '../../destinations/destination.js'
import {estimateGrowth, SAMPLE_BYTES} from '../../destinations/vault/estimate.js'
import {Vault} from '../../destinations/vault/vault.js'
import {osPath} from '../../system/names.js'
import type {Need} from '../../system/room.js'

const SLICE_BYTES = 1 << 16
const MOST_SLICES = 512
/** How much smaller than its estimate a thing may turn out to be. */
const DOUBT = 0.9
/** From this size on, two files of one size are likely to be copies. */
const TELLING_SIZE = 1 << 16

const bytesOf = (files: readonly {size: number}[]): number => files.reduce((sum, {size}) => sum + size, 0)

/** Empty for a file that cannot be read, which the backup itself will name. */
function sliceOf({source}: StoreJob, start: number): Uint8Array {
  if (typeof source !== 'string') return source.subarray(start, start + SLICE_BYTES)
  let descriptor: number | undefined
  try {
    descriptor = fs.openSync(osPath(source), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK)
    const slice = Buffer.allocUnsafe(SLICE_BYTES)
    return slice.subarray(0, fs.readSync(descriptor, slice, 0, SLICE_BYTES, start))
  } catch {
    return Buffer.of()
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor)
  }
}

/** By compressing slices that are spread evenly over all the bytes. */
function deflatedSize(jobs: readonly StoreJob[]): number {
  const stride = Math.max(1, bytesOf(jobs) / MOST_SLICES)
  let [next, size] = [stride / 2, 0]
  for (const job of jobs) {
    const shares = new Map<number, number>()
    for (; next < job.size; next += stride) {
      const start = Math.floor(next / SLICE_BYTES) * SLICE_BYTES
      if (!shares.has(start)) {
        const slice = sliceOf(job, start)
        shares.set(start, slice.length === 0 ? 0 : Math.min(1, deflateRawSync(slice).length / slice.length))
      }
      size += stride * (shares.get(start) as number)
    }
    next -= job.size
  }
  return Math.round(size)
}

export function sizeInZip(jobs: readonly StoreJob[]): Need {
  const likely = deflatedSize(jobs)
  return {likely, least: likely * DOUBT}
}

/** A sample would miss most pairs of equal files, which a vault stores once. */
function withoutLikelyCopies(jobs: readonly StoreJob[]): StoreJob[] {
  const sizes = new Set<number>()
  return jobs.filter(({size}) => size < TELLING_SIZE || (!sizes.has(size) && sizes.add(size)))
}

export async function sizeInVault(vault: Destination, all: readonly StoreJob[], signal?: AbortSignal): Promise<Need> {
  const objects = vault instanceof Vault ? await vault.open() : undefined
  const isSampled = bytesOf(all) > SAMPLE_BYTES
  const jobs = isSampled ? withoutLikelyCopies(all) : all
  const modest = jobs.filter(({size}) => size <= SAMPLE_BYTES)
  const growth = await estimateGrowth(objects, modest, {signal})
  const huge = deflatedSize(jobs.filter(({size}) => size > SAMPLE_BYTES))
  const known = growth + huge
  const setAside = (bytesOf(all) - bytesOf(jobs)) * (known / Math.max(1, bytesOf(jobs)))
  // Most of a huge file, such as a disk image, may be in the vault already.
  return {likely: Math.round(known + setAside), least: (objects ? growth : known) * DOUBT}
}
