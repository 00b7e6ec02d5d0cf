import type {Stats} from 'node:fs'

/** Matches nothing, itself included: the file must be read to know. */
export const NO_STAMP = 0

const bits = new DataView(new ArrayBuffer(8))

/** Folds numbers into one 53-bit value. For noticing change, not for resisting forgery. */
export function combineStamps(...values: number[]): number {
  let high = 0x243f6a88
  let low = 0x13198a2e
  for (const value of values) {
    bits.setFloat64(0, value)
    high = Math.imul(high ^ bits.getInt32(0), 0x9e3779b1)
    low = Math.imul(low ^ bits.getInt32(4), 0x85ebca6b)
    high ^= low >>> 15
    low ^= high >>> 13
    high = Math.imul(high, 0xc2b2ae35) + low
    low = Math.imul(low, 0x27d4eb2f) + (high >>> 16)
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0) || 1
}

/** Changes whenever the file does. The ctime and inode catch edits that put the size and mtime back. */
export function stampOf(stats: Stats): number {
  return combineStamps(stats.size, stats.mtimeMs, stats.ctimeMs, stats.ino)
}

/** Changes whenever a name in the folder does, on a file system that `keepsFolderTimes`, and when one is mounted there. */
export const folderStampOf = (stats: Stats): number => combineStamps(stampOf(stats), stats.dev)

const tickMsOf = (stats: Stats): number => (stats.ctimeMs % 10 === 0 ? 2000 : 20)

/** Whether any change after this time is sure to show in the stamp. */
export function wasSettledBy(stats: Stats, time: number): boolean {
  return stats.ctimeMs < time - tickMsOf(stats)
}

/** The stamp to remember. A file changed within its clock's last tick could change again unseen, so it gets none. */
export function settledStampOf(stats: Stats): number {
  return Math.abs(Date.now() - stats.ctimeMs) < tickMsOf(stats) ? NO_STAMP : stampOf(stats)
}
