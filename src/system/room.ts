// How much a disk can still take.
import fs from 'node:fs'
import {nearestExisting} from './drives.js'
import {osPath} from './names.js'

/** What this user may still write on the disk that holds this path, or would hold it. Undefined if it does not tell. */
export function freeBytesAt(path: string): number | undefined {
  try {
    const {blocks, bavail, bsize} = fs.statfsSync(osPath(nearestExisting(path)))
    // Many FUSE and network file systems give no size at all.
    return blocks > 0 && bsize > 0 ? Math.max(0, bavail) * bsize : undefined
  } catch {
    return undefined
  }
}
