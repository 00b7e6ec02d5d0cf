// Reads one member's bytes, in bounded memory whatever the archive claims about it.

import {pipeline} from 'node:stream/promises'
import {createInflateRaw, inflateRawSync} from 'node:zlib'
import {readInto} from '../../system/disk.js'
import {errorCode} from '../../system/errors.js'
import {LARGE_FILE_BYTES} from '../../system/file-batches.js'
import {DEFLATED, FLAG_ENCRYPTED, LOCAL_HEADER_BYTES, type Member, STORED} from './records.js'

const CHUNK_BYTES = 1 << 20

export type Place = Pick<Member, 'offset' | 'flags' | 'method' | 'size' | 'compressedSize'>

/** A fault in the archive's bytes, as against one of the disk or of whoever takes the data. */
export class DamagedMember extends Error {}

function readExactly(descriptor: number, position: number, length: number): Buffer {
  const bytes = Number.isSafeInteger(position)
    ? readInto(descriptor, Buffer.allocUnsafe(length), position)
    : Buffer.of()
  if (bytes.length < length) throw new DamagedMember('it runs past the end of the zip')
  return bytes
}

/** The bytes as they lie in the archive. */
export function* rawChunks(descriptor: number, {offset, compressedSize}: Place): Generator<Buffer> {
  const header = readExactly(descriptor, offset, LOCAL_HEADER_BYTES)
  const start = offset + LOCAL_HEADER_BYTES + header.readUInt16LE(26) + header.readUInt16LE(28)
  for (let done = 0; done < compressedSize; done += CHUNK_BYTES)
    yield readExactly(descriptor, start + done, Math.min(CHUNK_BYTES, compressedSize - done))
}

/** Hands the content to `take`, never more of it than the member's stated size. */
export async function unpackMember(
  descriptor: number,
  place: Place,
  take: (chunk: Buffer) => void,
  signal?: AbortSignal,
): Promise<void> {
  if (place.flags & FLAG_ENCRYPTED || (place.method !== STORED && place.method !== DEFLATED))
    throw new DamagedMember('another program has encrypted it, or compressed it by a method other than Deflate')
  let size = 0
  const count = (chunk: Buffer): void => {
    size += chunk.length
    if (size > place.size) throw new DamagedMember('it is longer than the zip says')
    take(chunk)
  }
  const drain = async (chunks: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<void> => {
    for await (const chunk of chunks) count(chunk)
  }
  const chunks = rawChunks(descriptor, place)
  try {
    if (Math.max(place.size, place.compressedSize) <= LARGE_FILE_BYTES) {
      const raw = Buffer.concat([...chunks])
      const room = place.size + 64
      count(place.method === STORED ? raw : inflateRawSync(raw, {chunkSize: room, maxOutputLength: room}))
    } else if (place.method === STORED) await pipeline(withTurns(chunks), drain, {signal})
    else await pipeline(chunks, createInflateRaw({chunkSize: CHUNK_BYTES}), drain, {signal})
  } catch (error) {
    if (!/^(Z_|ERR_BUFFER_TOO_LARGE)/.test(errorCode(error) ?? '')) throw error
    throw new DamagedMember('its compressed data is corrupt')
  }
}

/** Lets Ctrl-C through between chunks. */
async function* withTurns(chunks: Iterable<Buffer>): AsyncGenerator<Buffer> {
  for (const chunk of chunks) {
    yield chunk
    await new Promise(setImmediate)
  }
}
