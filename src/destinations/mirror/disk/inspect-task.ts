import {lstatIfPresent} from '../../../system/disk.js'
import {Listings} from '../../../system/listings.js'
import type {Memory} from '../../../system/memory.js'
import {baseName, isWithin, parentOf} from '../../../system/paths.js'
import type {Task} from '../../../system/threads.js'
import {CopyFinder, type CopyRoots} from './copy-finder.js'

export interface InspectBatch {
  roots: CopyRoots
  /** Joined by NUL: one string crosses to a worker far faster than many. */
  places: string
  sizes: Float64Array
  /** Take a copy's name in its folder's listing as enough, which is three times as fast. */
  trustSizes: boolean
  memory?: Memory
}

function hasSize(path: string | undefined, size: number | undefined): boolean {
  const stats = path === undefined ? undefined : lstatIfPresent(path)
  return stats?.isFile() === true && stats.size === size
}

/** Asked about one place after another, in the manifest's order. */
function listingLookup(copies: CopyFinder, listings: Listings | undefined): (place: string) => boolean {
  const open: {folder: string; files: Set<string>}[] = []
  return (place) => {
    const folder = parentOf(place)
    while (open.length > 0 && !isWithin(open.at(-1)?.folder ?? '', folder)) open.pop()
    if (open.at(-1)?.folder !== folder) open.push({folder, files: copies.filesIn(folder, listings)})
    return open.at(-1)?.files.has(baseName(place)) === true
  }
}

/** Gives the indexes of the copies that are gone or have the wrong size. Times and modes there prove nothing. */
export const inspectTask: Task<InspectBatch, number[]> = {
  name: 'mirror-inspect',
  run({roots, places, sizes, trustSizes, memory}) {
    const copies = new CopyFinder(roots)
    const listings = trustSizes && memory ? new Listings(memory, `mirror ${roots.root}`) : undefined
    const isListed = trustSizes ? listingLookup(copies, listings) : undefined
    const isPresent = (place: string, size: number | undefined): boolean => {
      try {
        return isListed?.(place) || hasSize(copies.pathOf(place), size) || hasSize(copies.respelledPathOf(place), size)
      } catch {
        return false
      }
    }
    const lost: number[] = []
    for (let index = 0, start = 0; index < sizes.length; index++) {
      const end = index === sizes.length - 1 ? places.length : places.indexOf('\0', start)
      if (!isPresent(places.slice(start, end), sizes[index])) lost.push(index)
      start = end + 1
    }
    listings?.save()
    return lost
  },
}
