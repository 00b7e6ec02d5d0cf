import {promisify} from 'node:util'
import {constants, crc32, deflateRaw, deflateRawSync} from 'node:zlib'
import type {OpenMember} from './archive-writer.js'
import {type Content, DEFLATED, type Member, STORED} from './records.js'

const SAMPLE_BYTES = 4096
const CHUNKS_IN_FLIGHT = 3
const EMPTY_LAST_BLOCK = Uint8Array.of(3, 0)
const deflateAside = promisify(deflateRaw)

/** Photos, video and archives do not shrink, and trying is the slowest thing that Deflate does. */
function levelFor(bytes: Uint8Array): number {
  if (bytes.length < 16 * SAMPLE_BYTES) return constants.Z_DEFAULT_COMPRESSION
  const shrinks = (share: number): boolean => {
    const start = Math.floor((bytes.length - SAMPLE_BYTES) * share)
    return deflateRawSync(bytes.subarray(start, start + SAMPLE_BYTES), {level: 1}).length < SAMPLE_BYTES * 0.98
  }
  return [0.1, 0.5, 0.9].some(shrinks) ? constants.Z_DEFAULT_COMPRESSION : constants.Z_NO_COMPRESSION
}

/** `data` shares no memory with `bytes`. */
export function deflateWhole(bytes: Uint8Array): {content: Content; data: Buffer} {
  const options = {level: levelFor(bytes), chunkSize: bytes.length + 1024}
  const deflated = bytes.length > 0 ? deflateRawSync(bytes, options) : Buffer.alloc(0)
  const method = deflated.length < bytes.length ? DEFLATED : STORED
  const data = method === DEFLATED ? deflated : Buffer.from(bytes)
  return {content: {method, crc32: crc32(bytes), size: bytes.length, compressedSize: data.length}, data}
}

/** Deflates each chunk by itself and ends it on a byte boundary, so that several can be worked on at once. */
export class Deflater {
  readonly #member: OpenMember
  readonly #inFlight: Promise<Buffer>[] = []
  #crc32 = 0
  #size = 0

  constructor(member: OpenMember) {
    this.#member = member
  }

  async write(chunk: Uint8Array): Promise<void> {
    this.#crc32 = crc32(chunk, this.#crc32)
    this.#size += chunk.length
    const options = {level: levelFor(chunk), finishFlush: constants.Z_SYNC_FLUSH, chunkSize: chunk.length + 1024}
    this.#inFlight.push(deflateAside(Buffer.from(chunk), options))
    await this.#drainTo(CHUNKS_IN_FLIGHT)
  }

  async end(): Promise<Member> {
    await this.#drainTo(0)
    await this.#member.write(EMPTY_LAST_BLOCK)
    return this.#member.end(this.#crc32, this.#size)
  }

  async #drainTo(count: number): Promise<void> {
    while (this.#inFlight.length > count) await this.#member.write(await (this.#inFlight.shift() as Promise<Buffer>))
  }
}
