import fs from 'node:fs'
import {fromRandomAccessReaderPromise, RandomAccessReader, type Entry as YauzlEntry} from 'yauzl'
import {nameFromBytes} from '../../system/names.js'
import {extraField, type Member, ZIP64_FIELD} from './records.js'

const WINDOW_BYTES = 1 << 20

/** yauzl asks for each record in two small reads, so they are served from a window on the file. */
class WindowReader extends RandomAccessReader {
  #window: Buffer = Buffer.alloc(0)
  #start = 0

  constructor(readonly descriptor: number) {
    super()
  }

  override read(
    buffer: Buffer,
    offset: number,
    length: number,
    position: number,
    callback: (error: Error | null, bytesRead?: number) => void,
  ): void {
    try {
      if (position < this.#start || position + length > this.#start + this.#window.length) {
        const window = Buffer.allocUnsafe(WINDOW_BYTES)
        this.#window = window.subarray(0, fs.readSync(this.descriptor, window, 0, WINDOW_BYTES, position))
        this.#start = position
      }
      const from = position - this.#start
      process.nextTick(callback, null, this.#window.copy(buffer, offset, from, from + length))
    } catch (error) {
      process.nextTick(callback, error)
    }
  }
}

function memberOf(entry: YauzlEntry): Member {
  const fields = entry.extraFields.filter((field) => field.id !== ZIP64_FIELD)
  return {
    name: nameFromBytes(entry.fileNameRaw),
    madeBy: entry.versionMadeBy,
    needs: entry.versionNeededToExtract,
    flags: entry.generalPurposeBitFlag,
    dosTime: entry.lastModFileDate * 0x10000 + entry.lastModFileTime,
    attributes: entry.externalFileAttributes,
    extra: fields.map((field) => extraField(field.id, field.data)).join(''),
    comment: entry.fileCommentRaw.toString('latin1'),
    method: entry.compressionMethod,
    crc32: entry.crc32,
    size: entry.uncompressedSize,
    compressedSize: entry.compressedSize,
    offset: entry.relativeOffsetOfLocalHeader,
  }
}

export interface CentralDirectory {
  members: Member[]
  comment: Buffer
}

/** Names are taken as they are: no member is ever extracted under its own name. */
export async function readCentralDirectory(descriptor: number, size: number): Promise<CentralDirectory> {
  const options = {decodeStrings: false, validateEntrySizes: false}
  const zip = await fromRandomAccessReaderPromise(new WindowReader(descriptor), size, options)
  const members: Member[] = []
  for await (const entry of zip.eachEntry()) members.push(memberOf(entry))
  return {members, comment: Buffer.from(zip.comment)}
}
