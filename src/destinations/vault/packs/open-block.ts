import type {DeliveryOutcome} from '../../../system/receiver.js'
import {CHUNK_BYTES, type Chunks, openChunks} from '../objects/age-payload.js'
import {expandBlock} from '../objects/compression.js'
import {discard} from '../objects/discard.js'
import {type Block, packName, type Stretch} from './place.js'

/** A block, decrypted and expanded. */
export interface OpenBlock {
  /** Undefined for a piece that damage has reached. In a compressed block, that is all from the first damaged chunk on. */
  take(piece: Stretch): Buffer | undefined
  /** Frees its memory, which empties every piece that was taken. */
  close(): void
}

/** `chunks` are those that cover the block. */
export function openBlock(block: Block, chunks: Chunks): OpenBlock {
  const {plain, failed} = openChunks(chunks)
  const start = block.start - chunks.first * CHUNK_BYTES
  const isCompressed = block.size > block.length
  const stored = plain.subarray(
    start,
    Math.min(start + block.length, (isCompressed ? failed[0] : undefined) ?? Infinity),
  )
  const bytes = isCompressed ? expandOrNothing(stored, block.size) : stored
  const holes = isCompressed ? [] : failed.map((offset) => offset - start)
  return {
    take({offset, length}) {
      const end = offset + length
      const intact = end <= bytes.length && !holes.some((hole) => hole < end && offset < hole + CHUNK_BYTES)
      return intact ? bytes.subarray(offset, end) : undefined
    },
    close() {
      discard(bytes)
      discard(plain)
    },
  }
}

/** Has the block open while `use` runs. */
export function withBlock<T>(block: Block, chunks: Chunks, use: (take: OpenBlock['take']) => T): T {
  const open = openBlock(block, chunks)
  const result = use(open.take)
  open.close()
  return result
}

function expandOrNothing(stored: Buffer, size: number): Buffer {
  try {
    return expandBlock(stored, size)
  } catch {
    return Buffer.of()
  }
}

export type Undelivered = Extract<DeliveryOutcome, {failed: string}>

export function damageIn(block: Block): Undelivered {
  return {failed: 'damaged', reason: `the vault's object ${packName(block.pack)} is damaged`}
}
