// Pieces go into blocks, which are compressed several at a time and go into packs, which are encrypted and sent
// several at a time. Each stage holds a bounded amount.
import {compressBlock, seemsCompressible} from '../objects/compression.js'
import {discard} from '../objects/discard.js'
import {nameLine} from '../objects/envelope.js'
import {newObjectId} from '../objects/names.js'
import type {Objects} from '../objects/objects.js'
import {sealedSize} from '../objects/vault-key.js'
import {encodeIndex, type IndexedBlock, indexName, type Purpose} from './pack-index.js'
import {type Pack, type Piece, packName} from './place.js'

/** Compressed by itself, so that damage stays within it and a restore can share blocks among threads. */
export const BLOCK_BYTES = 1 << 20
const PACK_BYTES = 16 << 20
const BLOCKS_AT_ONCE = 6
const UPLOADS_AT_ONCE = 3
/** Under an upload limit, a pack takes about this long, which is the most that an interruption wastes. */
const SECONDS_A_PACK = 60
const UNPLACED: Pack = {id: '', size: 0}

interface PackSink {
  packBytes: number
  atOnce: number
  newId(): string
  /** Frees what it holds, once all is sent. */
  release?(): void
  /** `plain` is valid until this resolves. `sent` resolves once the pack is stored. */
  take(pack: Pack, plain: Buffer, blocks: IndexedBlock[]): Promise<{sent: Promise<void>}>
}

export function storeSink(objects: Objects, purpose?: Purpose): PackSink {
  const {store, spec} = objects.location
  // Used again and again: fresh buffers of this size would fragment the process's memory.
  const rooms: Buffer[] = []
  return {
    packBytes: spec.limit > 0 ? Math.min(PACK_BYTES, spec.limit * SECONDS_A_PACK) : PACK_BYTES,
    // A disk gains nothing from several at once, and each takes a pack's worth of memory.
    atOnce: spec.type === 'folder' ? 1 : Math.min(UPLOADS_AT_ONCE, store.concurrency),
    newId: () => objects.newId(),
    release: () => rooms.splice(0).forEach(discard),
    async take(pack, plain, blocks) {
      const spare = rooms.pop()
      const room = spare && spare.length >= pack.size ? spare : Buffer.allocUnsafeSlow(pack.size + 2 * BLOCK_BYTES)
      const file = await objects.key.seal(plain, room)
      // The index goes first, so that every finished pack can be found by the run that resumes this one.
      const indexed = objects.write(indexName(pack.id), encodeIndex(blocks, purpose))
      return {sent: indexed.then(() => store.write(packName(pack), file)).then(() => void rooms.push(room))}
    },
  }
}

/** Stores nothing, and tells what each pack would take. */
export function countingSink(count: (bytes: number) => void): PackSink {
  return {
    packBytes: PACK_BYTES,
    atOnce: 1,
    newId: newObjectId,
    async take(pack, _plain, blocks) {
      count(pack.size + sealedSize(encodeIndex(blocks, undefined).length))
      return {sent: Promise.resolve()}
    },
  }
}

interface OpenBlock extends IndexedBlock {
  buffer: Buffer
}

/** Gathers new pieces into packs, and sends those. */
export class Packer {
  readonly #spareBuffers: Buffer[] = []
  #block: OpenBlock | undefined
  /** For each block on its way into a pack, oldest first. These and `#uploads` never reject: see `#errors`. */
  readonly #queue: Promise<void>[] = []
  readonly #uploads = new Set<Promise<void>>()
  readonly #errors: unknown[] = []
  #pack: {pack: Pack; used: number; blocks: IndexedBlock[]} | undefined
  #plain = Buffer.of()

  constructor(private readonly sink: PackSink) {}

  /** Copies the bytes. The place of the piece's block is known only after `finish`. */
  add(sha256: string, bytes: Uint8Array): Piece {
    if (this.#block && this.#block.block.size + bytes.length > this.#block.buffer.length) this.#closeBlock()
    this.#block ??= {
      block: {pack: UNPLACED, start: 0, length: 0, size: 0},
      pieces: [],
      buffer:
        (bytes.length <= BLOCK_BYTES && this.#spareBuffers.pop()) ||
        Buffer.allocUnsafeSlow(Math.max(BLOCK_BYTES, bytes.length)),
    }
    const {block, pieces, buffer} = this.#block
    const piece = {block, offset: block.size, length: bytes.length}
    buffer.set(bytes, block.size)
    block.size += bytes.length
    pieces.push([sha256, bytes.length])
    return piece
  }

  /** Resolves when more may be added. Throws what went wrong in the background. */
  async room(): Promise<void> {
    while (this.#queue.length > BLOCKS_AT_ONCE) await this.#queue[0]
    if (this.#errors.length > 0) throw this.#errors[0]
  }

  async finish(): Promise<void> {
    if (this.#block) this.#closeBlock()
    this.#enqueue(() => this.#closePack())
    await this.settle()
    this.sink.release?.()
    for (const buffer of [this.#plain, ...this.#spareBuffers.splice(0)]) discard(buffer)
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
    const {block, pieces, buffer} = this.#block as OpenBlock
    this.#block = undefined
    const raw = buffer.subarray(0, block.size)
    const isWorthTrying = pieces.length > 1 || seemsCompressible(raw)
    const compressing = isWorthTrying ? compressBlock(raw).catch(() => raw) : raw
    this.#enqueue(async () => {
      const compressed = await compressing
      const used = this.#append({block, pieces}, compressed.length < raw.length ? compressed : raw)
      if (compressed !== raw) discard(compressed)
      if (buffer.length === BLOCK_BYTES) this.#spareBuffers.push(buffer)
      else discard(buffer)
      if (used >= this.sink.packBytes) await this.#closePack()
    })
  }

  #append(indexed: IndexedBlock, bytes: Buffer): number {
    const put = (data: Buffer, at: number): number => {
      if (at + data.length > this.#plain.length) {
        const larger = Buffer.allocUnsafeSlow(Math.max(at + data.length, this.sink.packBytes) + 2 * BLOCK_BYTES)
        this.#plain.copy(larger, 0, 0, at)
        this.#plain = larger
      }
      return at + data.copy(this.#plain, at)
    }
    if (!this.#pack) {
      const pack = {id: this.sink.newId(), size: 0}
      this.#pack = {pack, used: put(nameLine(packName(pack)), 0), blocks: []}
    }
    const open = this.#pack
    Object.assign(indexed.block, {pack: open.pack, start: open.used, length: bytes.length})
    open.blocks.push(indexed)
    open.used = put(bytes, open.used)
    return open.used
  }

  async #closePack(): Promise<void> {
    if (!this.#pack) return
    const {pack, used, blocks} = this.#pack
    this.#pack = undefined
    pack.size = sealedSize(used)
    while (this.#uploads.size >= this.sink.atOnce) await Promise.race(this.#uploads)
    if (this.#errors.length > 0) return
    const {sent} = await this.sink.take(pack, this.#plain.subarray(0, used), blocks)
    const upload: Promise<void> = sent
      .catch((error: unknown) => this.#errors.push(error))
      .then(() => void this.#uploads.delete(upload))
    this.#uploads.add(upload)
  }
}
