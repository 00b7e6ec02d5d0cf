import type {Block, Piece} from './place.js'

/** A hash in eight words, and then the piece's block, offset and length. */
const HASH_WORDS = 8
const WORDS = HASH_WORDS + 3
const PIECES_A_PAGE = 4096

const sought = new Uint32Array(HASH_WORDS)
const soughtBytes = Buffer.from(sought.buffer)
/** One hash is usually asked for several times in a row. */
let soughtText = ''

/** Pieces by their hashes. A Map of strings and objects would take four times the memory, and there may be millions. */
export class PieceMap {
  readonly #pages: Uint32Array[] = []
  readonly #blocks: Block[] = []
  /** Open addressing. Each holds a piece's number, from 1, or 0 if it is free. */
  #slots = new Uint32Array(1024)
  #count = 0

  get(sha256: string): Piece | undefined {
    const number = this.#slots[this.#slotOf(sha256)]
    if (!number) return undefined
    const [page, at] = [this.#pageOf(number), startOf(number) + HASH_WORDS]
    return {
      block: this.#blocks[page[at] as number] as Block,
      offset: page[at + 1] as number,
      length: page[at + 2] as number,
    }
  }

  set(sha256: string, {block, offset, length}: Piece): void {
    const slot = this.#slotOf(sha256)
    if (!this.#slots[slot]) {
      if (this.#count % PIECES_A_PAGE === 0) this.#pages.push(new Uint32Array(PIECES_A_PAGE * WORDS))
      this.#slots[slot] = ++this.#count
    }
    // Neighbours usually share their block.
    if (this.#blocks.at(-1) !== block) this.#blocks.push(block)
    const number = this.#slots[slot] as number
    const [page, start] = [this.#pageOf(number), startOf(number)]
    page.set(sought, start)
    page[start + HASH_WORDS] = this.#blocks.length - 1
    page[start + HASH_WORDS + 1] = offset
    page[start + HASH_WORDS + 2] = length
    if (this.#count * 2 > this.#slots.length) this.#grow()
  }

  #pageOf(number: number): Uint32Array {
    return this.#pages[Math.floor((number - 1) / PIECES_A_PAGE)] as Uint32Array
  }

  /** The slot that has this hash, or else the free one that it would get. Leaves the hash in `sought`. */
  #slotOf(sha256: string): number {
    if (sha256 !== soughtText) sought.fill(0, soughtBytes.write(sha256, 'hex') >> 2)
    soughtText = sha256
    const mask = this.#slots.length - 1
    for (let slot = (sought[0] as number) & mask; ; slot = (slot + 1) & mask) {
      const number = this.#slots[slot]
      if (!number) return slot
      const [page, start] = [this.#pageOf(number), startOf(number)]
      let word = 0
      while (word < HASH_WORDS && sought[word] === page[start + word]) word++
      if (word === HASH_WORDS) return slot
    }
  }

  #grow(): void {
    this.#slots = new Uint32Array(this.#slots.length * 2)
    const mask = this.#slots.length - 1
    for (let number = 1; number <= this.#count; number++) {
      let slot = (this.#pageOf(number)[startOf(number)] as number) & mask
      while (this.#slots[slot]) slot = (slot + 1) & mask
      this.#slots[slot] = number
    }
  }
}

const startOf = (number: number): number => ((number - 1) % PIECES_A_PAGE) * WORDS

/** Where files' contents lie, by the file's hash. Most are one piece. */
export class FilePieces {
  readonly #single = new PieceMap()
  readonly #several = new Map<string, readonly Piece[]>()

  get(sha256: string): readonly Piece[] | undefined {
    const piece = this.#single.get(sha256)
    return this.#several.get(sha256) ?? (piece && [piece])
  }

  set(sha256: string, pieces: readonly Piece[]): void {
    if (pieces.length !== 1) return void this.#several.set(sha256, pieces)
    this.#several.delete(sha256)
    this.#single.set(sha256, pieces[0] as Piece)
  }
}
