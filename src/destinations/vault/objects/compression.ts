import {promisify} from 'node:util'
import {brotliCompress, brotliCompressSync, brotliDecompressSync, constants} from 'node:zlib'
import {isJsonObject, type JsonObject} from '../../../manifest/format.js'
import {ifAble} from '../../../system/errors.js'

const compressAside = promisify(brotliCompress)
const params = {[constants.BROTLI_PARAM_QUALITY]: 1}
const SAMPLES = 8
const SAMPLE_BYTES = 2048
const MOST_TEXT_BYTES = 256 << 20

/** Runs on one of Node's own threads, in one step and with room for all of the output, which then needs no copy. */
export function compressBlock(data: Uint8Array): Promise<Buffer> {
  return compressAside(data, {chunkSize: data.length + 1024, params, flush: constants.BROTLI_OPERATION_FINISH})
}

export function compressText(text: string | Uint8Array): Buffer {
  return brotliCompressSync(text, {params})
}

/** Judged from a few samples: photos, films and archives are not worth the time. */
export function seemsCompressible(data: Uint8Array): boolean {
  const starts = Array.from({length: SAMPLES}, (_, index) => Math.floor((index * data.length) / SAMPLES))
  const sample = Buffer.concat(starts.map((start) => data.subarray(start, start + SAMPLE_BYTES)))
  return compressText(sample).length < sample.length * 0.99
}

/** As much as the data yields, which is less than `size` if it was cut short. */
export function expandBlock(data: Uint8Array, size: number): Buffer {
  const finishFlush = constants.BROTLI_OPERATION_FLUSH
  return brotliDecompressSync(data, {chunkSize: size + 64, maxOutputLength: size, finishFlush})
}

export function expandText(data: Uint8Array): string {
  return brotliDecompressSync(data, {chunkSize: 1 << 16, maxOutputLength: MOST_TEXT_BYTES}).toString()
}

/** Expands little more of a text than its first line. */
export function expandFirstLine(data: Uint8Array): string {
  const options = {chunkSize: 4096, maxOutputLength: MOST_TEXT_BYTES, finishFlush: constants.BROTLI_OPERATION_FLUSH}
  for (let length = 512; ; length *= 4) {
    const start = brotliDecompressSync(data.subarray(0, length), options)
    const end = start.indexOf('\n')
    if (end >= 0 || length >= data.length) return start.toString('utf8', 0, end < 0 ? undefined : end)
  }
}

export function encodeDocument(value: object): Buffer {
  return compressText(JSON.stringify(value))
}

/** What is not a document reads as an empty one, which then fails its reader's checks. */
export function decodeDocument(body: Uint8Array): JsonObject {
  const value: unknown = ifAble(() => JSON.parse(expandText(body)))
  return isJsonObject(value) ? value : {}
}

export const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0
