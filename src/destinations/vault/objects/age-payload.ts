// The payload of an age file (c2sp.org/age, "Payload") over node:crypto. The library's own is JavaScript, several times
// slower, and cannot start in the middle of a file or go on after a damaged chunk.
import {createCipheriv, createDecipheriv, hkdfSync, randomBytes} from 'node:crypto'
import {discard} from './discard.js'

const CIPHER = 'chacha20-poly1305'
export const CHUNK_BYTES = 64 * 1024
const TAG_BYTES = 16
const NONCE_BYTES = 16
const SEALED_CHUNK_BYTES = CHUNK_BYTES + TAG_BYTES

/** A run of a payload's sealed chunks, with all that is needed to open them on any thread. */
export interface Chunks {
  key: Uint8Array
  sealed: Uint8Array
  /** The number of the first chunk here, and of the last in the whole payload. */
  first: number
  final: number
}

function payloadKey(fileKey: Uint8Array, nonce: Uint8Array): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', fileKey, nonce, 'payload', 32))
}

function chunkNonce(number: number, isFinal: boolean): Buffer {
  const nonce = Buffer.alloc(12)
  nonce.writeUIntBE(number, 5, 6)
  nonce[11] = isFinal ? 1 : 0
  return nonce
}

const chunkCount = (bytes: number, perChunk: number): number => Math.max(1, Math.ceil(bytes / perChunk))

export function payloadSize(plainBytes: number): number {
  return NONCE_BYTES + plainBytes + TAG_BYTES * chunkCount(plainBytes, CHUNK_BYTES)
}

/** The header, followed by the payload: at the start of `room`, if that is given. */
export function sealPayload(header: Uint8Array, fileKey: Uint8Array, plain: Uint8Array, room?: Buffer): Buffer {
  const size = header.length + payloadSize(plain.length)
  const file = room?.subarray(0, size) ?? Buffer.allocUnsafeSlow(size)
  const nonce = randomBytes(NONCE_BYTES)
  const key = payloadKey(fileKey, nonce)
  let at = 0
  const put = (bytes: Uint8Array): void => {
    file.set(bytes, at)
    at += bytes.length
  }
  put(header)
  put(nonce)
  const count = chunkCount(plain.length, CHUNK_BYTES)
  for (let number = 0; number < count; number++) {
    const cipher = createCipheriv(CIPHER, key, chunkNonce(number, number === count - 1), {authTagLength: TAG_BYTES})
    const sealed = cipher.update(plain.subarray(number * CHUNK_BYTES, (number + 1) * CHUNK_BYTES))
    put(sealed)
    discard(sealed)
    put(cipher.final())
    put(cipher.getAuthTag())
  }
  return file
}

export function chunksOf(fileKey: Uint8Array, payload: Uint8Array): Chunks {
  const sealed = payload.subarray(NONCE_BYTES)
  const key = payloadKey(fileKey, payload.subarray(0, NONCE_BYTES))
  return {key, sealed, first: 0, final: chunkCount(sealed.length, SEALED_CHUNK_BYTES) - 1}
}

/** Of a whole payload's chunks, those that hold this range of the plain text. */
export function chunksCovering(all: Chunks, start: number, length: number): Chunks {
  const first = Math.floor(start / CHUNK_BYTES)
  const end = Math.ceil((start + length) / CHUNK_BYTES)
  return {...all, first, sealed: all.sealed.subarray(first * SEALED_CHUNK_BYTES, end * SEALED_CHUNK_BYTES)}
}

/** `failed` has the offset in `plain` of each chunk that is not authentic. Such a chunk is left as zeros. */
export function openChunks({key, sealed, first, final}: Chunks): {plain: Buffer; failed: number[]} {
  const count = chunkCount(sealed.length, SEALED_CHUNK_BYTES)
  const plain = Buffer.allocUnsafe(Math.max((count - 1) * CHUNK_BYTES, sealed.length - count * TAG_BYTES))
  const failed: number[] = []
  for (let index = 0; index < count; index++) {
    const chunk = sealed.subarray(index * SEALED_CHUNK_BYTES, (index + 1) * SEALED_CHUNK_BYTES)
    const opened = openChunk(key, chunk, first + index, first + index === final)
    const offset = index * CHUNK_BYTES
    if (opened) {
      plain.set(opened, offset)
      discard(opened)
    } else {
      plain.subarray(offset, offset + CHUNK_BYTES).fill(0)
      failed.push(offset)
    }
  }
  return {plain, failed}
}

function openChunk(key: Uint8Array, chunk: Uint8Array, number: number, isFinal: boolean): Buffer | undefined {
  // Only the payload of an empty file may end in an empty chunk.
  if (chunk.length < TAG_BYTES + (number === 0 ? 0 : 1)) return undefined
  const decipher = createDecipheriv(CIPHER, key, chunkNonce(number, isFinal), {authTagLength: TAG_BYTES})
  decipher.setAuthTag(chunk.subarray(-TAG_BYTES))
  const plain = decipher.update(chunk.subarray(0, -TAG_BYTES))
  try {
    decipher.final()
    return plain
  } catch {
    return undefined
  }
}
