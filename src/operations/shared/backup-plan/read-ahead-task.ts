import fs from 'node:fs'
import {osPath} from '../../../system/names.js'
import {stampOf} from '../../../system/stamp.js'
import type {Task} from '../../../system/threads.js'

/** The worker has seen that the file still has its stamp. */
export const UNTOUCHED = 1
/** The walk has been there, so the worker need not look. */
export const WALKED = 2

export interface ReadAheadBatch {
  /** Stored paths, joined by NUL. */
  paths: string
  /** For each, an index into `roots`; -1 to pass over it. */
  rootIndexes: Int32Array
  /** A source is `from` and the stored path less its first `cut` characters. */
  roots: {from: string; cut: number}[]
  stamps: Float64Array
  /** Shared between the threads: 0, UNTOUCHED or WALKED for each. */
  states: Uint8Array
}

/** The walk must see the inode of a file with several names. */
export const isUntouched = (stats: fs.Stats, stamp: number): boolean => stats.nlink === 1 && stampOf(stats) === stamp

export const readAheadTask: Task<ReadAheadBatch, void> = {
  name: 'read-ahead',
  run({paths, rootIndexes, roots, stamps, states}) {
    let end = paths.length
    for (let index = stamps.length - 1; index >= 0; index--) {
      const start = paths.lastIndexOf('\0', end - 1) + 1
      const root = Atomics.load(states, index) === WALKED ? undefined : roots[rootIndexes[index] as number]
      try {
        const stats = root && fs.lstatSync(osPath(root.from + paths.slice(start + root.cut, end)))
        if (stats && isUntouched(stats, stamps[index] as number)) Atomics.store(states, index, UNTOUCHED)
      } catch {
        // The walk meets the same trouble, and reports it.
      }
      end = start - 1
    }
  },
}
