import fs from 'node:fs'
import {readStart, statIfAble} from './disk.js'
import {ifAble} from './errors.js'

/** The files beside a database that hold part of its state. `-shm` is only an index of the `-wal`. */
export const DATA_SIDECARS = ['-wal', '-journal'] as const
export const SIDECARS = [...DATA_SIDECARS, '-shm'] as const
export const SIDECAR_ENDING = /-(?:wal|journal|shm)$/

const DATABASE_START = Buffer.from('SQLite format 3\0')
const SIDECAR_STARTS = ['377f0682', '377f0683', 'd9d505f920a163d7'].map((hex) => Buffer.from(hex, 'hex'))
/** The version of a `-shm`, in either byte order, as far as it stays when SQLite cuts the file to three bytes. */
const INDEX_STARTS = ['18e22d', '002de2'].map((hex) => Buffer.from(hex, 'hex'))

function headOf(path: string): Buffer | undefined {
  return ifAble(() => readStart(path, DATABASE_START.length, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK))
}

function startsWithAny(head: Buffer | undefined, starts: readonly Buffer[]): boolean {
  return head !== undefined && starts.some((start) => start.equals(head.subarray(0, start.length)))
}

export function isDatabase(path: string): boolean {
  return startsWithAny(headOf(path), [DATABASE_START])
}

/** Whether this is a write-ahead log or journal that SQLite would apply to a database of the matching name. */
export function isActiveSidecar(path: string): boolean {
  return startsWithAny(headOf(path), SIDECAR_STARTS)
}

/** Named like a sidecar, but SQLite never wrote it: its own are empty, or start with their mark or with zeros. */
export function isFalseSidecar(path: string): boolean {
  if (!SIDECAR_ENDING.test(path)) return false
  if (statIfAble(path)?.isFile() === false) return true
  const head = headOf(path)?.subarray(0, 8)
  const starts = path.endsWith('-shm') ? INDEX_STARTS : SIDECAR_STARTS
  return head?.some((byte) => byte !== 0) === true && !startsWithAny(head, starts)
}
