// Cuts a large file where its content says, so that an insertion changes only the piece that it falls in.
import {createHash} from 'node:crypto'
import {BLOCK_BYTES} from './packer.js'

const LEAST_BYTES = BLOCK_BYTES / 2
/** The hash is of this many bytes, as each step shifts one bit out. */
const WINDOW_BYTES = 32
/** A cut comes where this many of its top bits are 0: on average, 128 KiB after the least. */
const ZERO_BITS = 17

/** A gear hash whose table comes from a secret, so that the sizes of pieces do not give away a known file. */
export class Cutter {
  readonly #gear = new Int32Array(256)
  readonly #piece = Buffer.allocUnsafeSlow(BLOCK_BYTES)
  #length = 0
  #hash = 0

  constructor(secret: Uint8Array) {
    const table = createHash('shake256', {outputLength: this.#gear.byteLength}).update(secret).digest()
    for (const index of this.#gear.keys()) this.#gear[index] = table.readInt32LE(index * 4)
  }

  /** Gives the pieces that end in these bytes. Each is valid until the next. */
  *add(bytes: Uint8Array): Generator<Uint8Array> {
    for (let rest = bytes; rest.length > 0; ) {
      const fitting = rest.subarray(0, BLOCK_BYTES - this.#length)
      const cut = this.#cutIn(fitting)
      const taken = fitting.subarray(0, cut)
      this.#piece.set(taken, this.#length)
      this.#length += taken.length
      rest = rest.subarray(taken.length)
      if (cut !== undefined || this.#length === BLOCK_BYTES) yield this.end()
    }
  }

  /** What is left, which may be nothing. The next bytes begin a new piece. */
  end(): Uint8Array {
    const piece = this.#piece.subarray(0, this.#length)
    this.#length = 0
    return piece
  }

  #cutIn(bytes: Uint8Array): number | undefined {
    const gear = this.#gear
    const earliest = LEAST_BYTES - this.#length
    let hash = this.#hash
    for (let at = Math.max(0, earliest - WINDOW_BYTES); at < bytes.length; ) {
      hash = ((hash << 1) + (gear[bytes[at++] as number] as number)) | 0
      if (hash >>> (32 - ZERO_BITS) === 0 && at >= earliest) return at
    }
    this.#hash = hash
    return undefined
  }
}
