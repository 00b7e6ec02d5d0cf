import fs from 'node:fs'
import {readStart} from './disk.js'
import {ifAble} from './errors.js'

/** The files beside a database that hold part of its state. `-shm` is only an index of the `-wal`. */
export const DATA_SIDECARS = ['-wal', '-journal'] as const
export const SIDECARS = [...DATA_SIDECARS, '-shm'] as const

const DATABASE_START = Buffer.from('SQLite format 3\0')
const SIDECAR_STARTS = ['377f0682', '377f0683', 'd9d505f920a163d7'].map((hex) => Buffer.from(hex, 'hex'))

function startsWithAny(path: string, starts: readonly Buffer[]): boolean {
  const head = ifAble(() => readStart(path, DATABASE_START.length, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK))
  return head !== undefined && starts.some((start) => start.equals(head.subarray(0, start.length)))
}

export function isDatabase(path: string): boolean {
  return startsWithAny(path, [DATABASE_START])
}

/** Whether this is a write-ahead log or journal that SQLite would apply to a database of the matching name. */
export function isActiveSidecar(path: string): boolean {
  return startsWithAny(path, SIDECAR_STARTS)
}
