import {type DeliveryOutcome, type Expected, Receiver} from '../../../system/receiver.js'
import type {Task} from '../../../system/threads.js'
import {CHUNK_BYTES, type Chunks, openChunks} from '../objects/age-payload.js'
import {expandBlock} from '../objects/compression.js'
import {discard} from '../objects/discard.js'
import {type Block, packName} from './place.js'

type Stretch = {offset: number; length: number}

/**
 * Opens a block from the chunks that cover it. `take` gives a piece, valid until `use` returns, or undefined for one
 * that damage has reached. In a compressed block, that is all from the first damaged chunk on.
 */
export function withBlock<T>(
  block: Block,
  chunks: Chunks,
  use: (take: (piece: Stretch) => Buffer | undefined) => T,
): T {
  const {plain, failed} = openChunks(chunks)
  const start = block.start - chunks.first * CHUNK_BYTES
  const isCompressed = block.size > block.length
  const stored = plain.subarray(
    start,
    Math.min(start + block.length, (isCompressed ? failed[0] : undefined) ?? Infinity),
  )
  const bytes = isCompressed ? expandOrNothing(stored, block.size) : stored
  const holes = isCompressed ? [] : failed.map((offset) => offset - start)
  const result = use(({offset, length}) => {
    const end = offset + length
    const intact = end <= bytes.length && !holes.some((hole) => hole < end && offset < hole + CHUNK_BYTES)
    return intact ? bytes.subarray(offset, end) : undefined
  })
  discard(bytes)
  discard(plain)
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

export interface BlockDelivery {
  block: Block
  chunks: Chunks
  files: (Expected & Stretch)[]
}

/** Delivers the files that lie whole in one block. */
export const unpackTask: Task<BlockDelivery, DeliveryOutcome[]> = {
  name: 'vault-unpack',
  run({block, chunks, files}) {
    const outcomes = withBlock(block, chunks, (take) =>
      files.map((file) => {
        const bytes = take(file)
        return bytes ? new Receiver(file).takeWhole(bytes) : damageIn(block)
      }),
    )
    discard(chunks.sealed)
    return outcomes
  },
}
