// The zip format's records, after PKWARE's APPNOTE. They are written here because yazl can neither copy a member that
// is already compressed nor take one back, and its time grows with the square of the number of members.
import {nameToBytes} from '../../system/names.js'

export const STORED = 0
export const DEFLATED = 8
export const FLAG_ENCRYPTED = 1
/** The checksum and sizes follow the data. */
export const FLAG_DESCRIPTOR = 1 << 3
export const LOCAL_HEADER_BYTES = 30
export const ZIP64_FIELD = 0x0001

const FLAG_UTF8 = 1 << 11
const TIMESTAMP_FIELD = 0x5455
const MADE_ON_UNIX = (3 << 8) | 45
const MAX_16 = 0xffff
const MAX_32 = 0xffffffff

/** What a member says of itself. */
export interface Description {
  /** Bytes, as src/system/names.ts describes. A folder's ends in `/`. */
  name: string
  madeBy: number
  needs: number
  flags: number
  /** MS-DOS date in the high half, time in the low. */
  dosTime: number
  attributes: number
  /** Extra fields other than Zip64's. This and the comment are Latin-1 strings, far smaller than Buffers. */
  extra: string
  comment: string
}

export interface Content {
  method: number
  crc32: number
  size: number
  compressedSize: number
}

export interface Member extends Description, Content {
  /** Of its local header. */
  offset: number
}

type Field = readonly [bytes: 1 | 2 | 4 | 8, value: number]

function record(fields: readonly Field[], ...tail: Buffer[]): Buffer {
  const bytes = Buffer.allocUnsafe(fields.reduce((sum, [width]) => sum + width, 0))
  let at = 0
  for (const [width, value] of fields)
    at = width === 8 ? bytes.writeBigUInt64LE(BigInt(value), at) : bytes.writeUIntLE(value, at, width)
  return tail.length > 0 ? Buffer.concat([bytes, ...tail]) : bytes
}

const u16 = (value: number): Field => [2, Math.min(value, MAX_16)]
const u32 = (value: number): Field => [4, Math.min(value, MAX_32)]
const u64 = (value: number): Field => [8, value]

export function extraField(id: number, data: Buffer): string {
  return record([u16(id), u16(data.length)], data).toString('latin1')
}

function dosTimeOf(ms: number): number {
  const time = new Date(Math.min(Math.max(ms, new Date(1980, 0).getTime()), new Date(2107, 11, 31).getTime()))
  const date = ((time.getFullYear() - 1980) << 9) | ((time.getMonth() + 1) << 5) | time.getDate()
  return date * 0x10000 + ((time.getHours() << 11) | (time.getMinutes() << 5) | (time.getSeconds() >> 1))
}

export function attributesOf(name: string, mode: number): number {
  return name.endsWith('/') ? (0o40000 | mode) * 0x10000 + 0x10 : (0o100000 | mode) * 0x10000
}

/** One of our own members. `mtime` is in microseconds. */
export function describe(name: string, mode: number, mtime: number): Description {
  const seconds = Math.min(Math.max(Math.floor(mtime / 1e6), 0), MAX_32)
  return {
    name,
    madeBy: MADE_ON_UNIX,
    needs: 20,
    flags: FLAG_UTF8,
    dosTime: dosTimeOf(mtime / 1000),
    attributes: attributesOf(name, mode),
    extra: extraField(TIMESTAMP_FIELD, record([[1, 1], u32(seconds)])),
    comment: '',
  }
}

export function isZip64Sized({size, compressedSize}: Content): boolean {
  return size >= MAX_32 || compressedSize >= MAX_32
}

function extraOf(member: Member, zip64Values: readonly number[]): Buffer {
  const zip64 = zip64Values.length > 0 ? extraField(ZIP64_FIELD, record(zip64Values.map(u64))) : ''
  return Buffer.from(zip64 + member.extra, 'latin1')
}

function sharedFields(member: Member, zip64: boolean): Field[] {
  const needs = zip64 ? Math.max(member.needs, 45) : member.needs
  return [u16(needs), u16(member.flags), u16(member.method), u32(member.dosTime)]
}

export function localHeader(member: Member, zip64: boolean): Buffer {
  const {crc32, size, compressedSize} = member.flags & FLAG_DESCRIPTOR ? {crc32: 0, size: 0, compressedSize: 0} : member
  const name = nameToBytes(member.name)
  const extra = extraOf(member, zip64 ? [size, compressedSize] : [])
  const sizes = (zip64 ? [MAX_32, MAX_32] : [compressedSize, size]).map(u32)
  return record(
    [u32(0x04034b50), ...sharedFields(member, zip64), u32(crc32), ...sizes, u16(name.length), u16(extra.length)],
    name,
    extra,
  )
}

export function dataDescriptor(content: Content, zip64: boolean): Buffer {
  const sizes = [content.compressedSize, content.size].map(zip64 ? u64 : u32)
  return record([u32(0x08074b50), u32(content.crc32), ...sizes])
}

export function centralHeader(member: Member): Buffer {
  const {size, compressedSize, offset} = member

  const zip64 = isZip64Sized(member) || offset >= MAX_32
  const narrow = (value: number): Field => u32(zip64 ? MAX_32 : value)
  const name = nameToBytes(member.name)
  const extra = extraOf(member, zip64 ? [size, compressedSize, offset] : [])
  const comment = Buffer.from(member.comment, 'latin1')
  const content = [u32(member.crc32), narrow(compressedSize), narrow(size)]
  const lengths = [name.length, extra.length, comment.length].map(u16)
  const place = [u16(0), u16(0), u32(member.attributes), narrow(offset)]
  return record(
    [u32(0x02014b50), u16(member.madeBy), ...sharedFields(member, zip64), ...content, ...lengths, ...place],
    name,
    extra,
    comment,
  )
}

/** What follows a central directory of `count` members that lies from `start` to `end`. */
export function endRecords(count: number, start: number, end: number, comment: Buffer): Buffer {
  const size = end - start
  const last = record(
    [u32(0x06054b50), u16(0), u16(0), u16(count), u16(count), u32(size), u32(start), u16(comment.length)],
    comment,
  )
  if (count < MAX_16 && end < MAX_32) return last
  const versions = [u16(MADE_ON_UNIX), u16(45)]
  const zip64 = [u32(0x06064b50), u64(44), ...versions, u32(0), u32(0), ...[count, count, size, start].map(u64)]
  const locator = [u32(0x07064b50), u32(0), u64(end), u32(1)]
  return record([...zip64, ...locator], last)
}
