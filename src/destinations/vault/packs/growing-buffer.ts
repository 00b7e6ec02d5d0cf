import {discard} from '../objects/discard.js'

/** Bytes that are added to, used and cleared, again and again in the same memory. */
export class GrowingBuffer {
  #memory = Buffer.of()
  #length = 0

  /** It takes at least `usualBytes` at once, so that it seldom has to move. */
  constructor(private readonly usualBytes: number) {}

  get length(): number {
    return this.#length
  }

  append(bytes: Uint8Array): void {
    const length = this.#length + bytes.length
    if (length > this.#memory.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(2 * length, this.usualBytes))
      this.#memory.copy(larger, 0, 0, this.#length)
      discard(this.#memory)
      this.#memory = larger
    }
    this.#memory.set(bytes, this.#length)
    this.#length = length
  }

  /** Gives what it held, which is valid until the next `append`. */
  drain(): Buffer {
    const bytes = this.#memory.subarray(0, this.#length)
    this.#length = 0
    return bytes
  }

  free(): void {
    discard(this.#memory)
    this.#memory = Buffer.of()
    this.#length = 0
  }
}
