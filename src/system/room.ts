// How much a disk can still take.
import fs from 'node:fs'
import {nearestExisting} from './drives.js'
import {osPath} from './names.js'
import {formatBytes} from './quantities.js'

/** Linux's numbers for btrfs, ZFS, bcachefs and F2FS, and for NFS and SMB, behind which any of those may lie. */
const MAY_COMPRESS = [0x9123683e, 0x2fc12fc1, 0xca451a4e, 0xf2f52010, 0x6969, 0xff534d42, 0xfe534d42]
const USUAL_BLOCK_BYTES = 4096

/** What some writing will take: probably `likely` bytes, and no fewer than `least`. */
export interface Need {
  likely: number
  least: number
}

export interface Shortfall {
  /** False if it may fit after all, and so is worth trying. */
  isCertain: boolean
  /** A clause that says what is needed, free and missing. */
  figures: string
}

function diskAt(path: string): {free: number; mayCompress: boolean} | undefined {
  try {
    const {blocks, bavail, bfree, bsize, type} = fs.statfsSync(osPath(nearestExisting(path)))
    // Many FUSE and network file systems give no size at all.
    if (blocks <= 0 || bsize <= 0) return undefined
    const usable = process.geteuid?.() === 0 ? Math.max(bfree, bavail) : bavail
    return {free: Math.max(0, usable) * bsize, mayCompress: MAY_COMPRESS.includes(type)}
  } catch {
    return undefined
  }
}

/** What this user may still write on the disk that holds this path, or would hold it. Undefined if it does not tell. */
export function freeBytesAt(path: string): number | undefined {
  return diskAt(path)?.free
}

/** What a file of this size takes on most disks. Some pack small files closer. */
export function inWholeBlocks(size: number): number {
  return Math.ceil(size / USUAL_BLOCK_BYTES) * USUAL_BLOCK_BYTES
}

/** Undefined if it fits on the disk of this path, or if that disk does not tell. */
export function shortfallAt(path: string, {likely, least}: Need): Shortfall | undefined {
  const disk = diskAt(path)
  if (!disk || likely <= disk.free) return undefined
  const [needed, free, missing] = [likely, disk.free, likely - disk.free].map(formatBytes)
  return {
    isCertain: least > disk.free && !disk.mayCompress,
    figures: `about ${needed} is needed and ${free} is free, so ${missing} is missing`,
  }
}
