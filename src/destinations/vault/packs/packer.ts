// Pieces go into blocks, which are compressed several at a time and go into packs, which are encrypted and sent
// several at a time. Each stage holds a bounded amount.
import {LARGE_FILE_BYTES} from '../../../system/file-batches.js'
import {compressBlock, seemsCompressible} from '../objects/compression.js'
import {discard} from '../objects/discard.js'
import {nameLine} from '../objects/envelope.js'
import {sealedSize} from '../objects/vault-key.js'
import {GrowingBuffer} from './growing-buffer.js'
import {IndexDraft, type IndexedBlock, listPiece} from './pack-index.js'
import {type Block, type Pack, type Piece, packName} from './place.js'
import {copyInto} from './shared-buffers.js'

/** Compressed by itself, so that damage stays within it and a restore can share blocks among threads. */
export const BLOCK_BYTES = 1 << 20
/** As many as Node has threads to compress them on. */
const BLOCKS_AT_ONCE = 4
const UNPLACED: Pack = {id: '', size: 0}

/** Takes finished packs. */
export interface PackSink {
  /** A pack is closed once it is this large. */
  packBytes: number
  /** How many packs may be on their way. */
  atOnce: number
  newId(): string
  /** Frees what it holds, once all is sent. */
  release?(): void
  /** `plain` is valid until this resolves. `sent` resolves once the pack is stored. */
  take(pack: Pack, plain: Buffer, blocks: IndexedBlock[]): Promise<{sent: Promise<void>}>
}

interface FillingBlock {
  block: Block
  /** Its pieces, as its pack's index lists them. */
  list: string
  pieces: number
  buffer: Buffer
}

/** Gathers new pieces into packs, and sends those. */
export class Packer {
  readonly #spareBuffers: Buffer[] = []
  #block: FillingBlock | undefined
  /** For each block on its way into a pack, oldest first. These and `#uploads` never reject: see `#errors`. */
  readonly #queue: Promise<void>[] = []
  readonly #uploads = new Set<Promise<void>>()
  readonly #errors: unknown[] = []
  /** The pack that is being filled, with its plain text and its index so far. */
  #pack: Pack | undefined
  readonly #plain: GrowingBuffer
  readonly #index = new IndexDraft()

  constructor(private readonly sink: PackSink) {
    this.#plain = new GrowingBuffer(sink.packBytes + LARGE_FILE_BYTES)
  }

  /** Copies the bytes. The place of the piece's block is known only after `finish`. */
  add(sha256: string, bytes: Uint8Array): Piece {
    if (this.#block && this.#block.block.size + bytes.length > this.#block.buffer.length) this.#closeBlock()
    this.#block ??= {
      block: {pack: UNPLACED, start: 0, length: 0, size: 0},
      list: '',
      pieces: 0,
      buffer:
        (bytes.length <= BLOCK_BYTES && this.#spareBuffers.pop()) ||
        Buffer.allocUnsafeSlow(Math.max(BLOCK_BYTES, bytes.length)),
    }
    const {block, list, buffer} = this.#block
    const piece = {block, offset: block.size, length: bytes.length}
    copyInto(buffer, block.size, bytes)
    block.size += bytes.length
    this.#block.list = listPiece(list, sha256, bytes.length)
    this.#block.pieces++
    return piece
  }

  /** Whether to wait for `room` before adding more. */
  get isFull(): boolean {
    return this.#queue.length > BLOCKS_AT_ONCE
  }

  /** Resolves when more may be added. Throws what went wrong in the background. */
  async room(): Promise<void> {
    while (this.isFull) await this.#queue[0]
    if (this.#errors.length > 0) throw this.#errors[0]
  }

  async finish(): Promise<void> {
    if (this.#block) this.#closeBlock()
    this.#enqueue(() => this.#closePack())
    await this.settle()
    this.sink.release?.()
    this.#plain.free()
    this.#spareBuffers.splice(0).forEach(discard)
    await this.room()
  }

  /** Waits for what is under way, and starts nothing. */
  async settle(): Promise<void> {
    await this.#queue.at(-1)
    await Promise.all(this.#uploads)
  }

  #enqueue(step: () => Promise<void>): void {
    const done = (this.#queue.at(-1) ?? Promise.resolve())
      .then(() => (this.#errors.length === 0 ? step() : undefined))
      .catch((error: unknown) => this.#errors.push(error))
      .then(() => void this.#queue.shift())
    this.#queue.push(done)
  }

  #closeBlock(): void {
    const {block, list, pieces, buffer} = this.#block as FillingBlock
    this.#block = undefined
    const raw = buffer.subarray(0, block.size)
    const isWorthTrying = pieces > 1 || seemsCompressible(raw)
    const compressing = isWorthTrying ? compressBlock(raw).catch(() => raw) : raw
    this.#enqueue(async () => {
      const compressed = await compressing
      this.#append(block, list, compressed.length < raw.length ? compressed : raw)
      if (compressed !== raw) discard(compressed)
      if (buffer.length === BLOCK_BYTES) this.#spareBuffers.push(buffer)
      else discard(buffer)
      if (this.#plain.length >= this.sink.packBytes) await this.#closePack()
    })
  }

  #append(block: Block, list: string, stored: Buffer): void {
    if (!this.#pack) {
      this.#pack = {id: this.sink.newId(), size: 0}
      this.#plain.append(nameLine(packName(this.#pack)))
    }
    Object.assign(block, {pack: this.#pack, start: this.#plain.length, length: stored.length})
    this.#plain.append(stored)
    this.#index.add(block, list)
  }

  async #closePack(): Promise<void> {
    const pack = this.#pack
    if (!pack) return
    this.#pack = undefined
    pack.size = sealedSize(this.#plain.length)
    while (this.#uploads.size >= this.sink.atOnce) await Promise.race(this.#uploads)
    if (this.#errors.length > 0) return
    const {sent} = await this.sink.take(pack, this.#plain.drain(), this.#index.drain())
    const upload: Promise<void> = sent
      .catch((error: unknown) => this.#errors.push(error))
      .then(() => void this.#uploads.delete(upload))
    this.#uploads.add(upload)
  }
}
