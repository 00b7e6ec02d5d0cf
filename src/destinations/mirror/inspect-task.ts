import {lstatIfPresent} from '../../system/disk.js'
import type {Task} from '../../system/threads.js'
import {Copies, type CopyRoots} from './copies.js'

export interface InspectBatch {
  roots: CopyRoots
  /** Joined by NUL: one string crosses to a worker far faster than many. */
  places: string
  sizes: Float64Array
}

function hasSize(path: string | undefined, size: number | undefined): boolean {
  const stats = path === undefined ? undefined : lstatIfPresent(path)
  return stats?.isFile() === true && stats.size === size
}

/** Gives the indexes of the copies that are gone or have the wrong size. Times and modes there prove nothing. */
export const inspectTask: Task<InspectBatch, number[]> = {
  name: 'mirror-inspect',
  run({roots, places, sizes}) {
    const copies = new Copies(roots)
    const isPresent = (place: string, size: number | undefined): boolean => {
      try {
        return hasSize(copies.pathOf(place), size) || hasSize(copies.respelledPathOf(place), size)
      } catch {
        return false
      }
    }
    const lost: number[] = []
    let index = 0
    for (const place of sizes.length === 0 ? [] : places.split('\0')) {
      if (!isPresent(place, sizes[index])) lost.push(index)
      index++
    }
    return lost
  },
}
