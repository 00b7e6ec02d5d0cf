/** Memory that a worker reads or fills in place. Each buffer is lent again and again, as fresh pages are slow to touch. */
export class SharedBuffers {
  readonly #spare: SharedArrayBuffer[] = []

  /** `usualBytes` is enough for nearly every loan. Pages that are never touched cost nothing. */
  constructor(private readonly usualBytes: number) {}

  lend(bytes = this.usualBytes): Buffer {
    const spare = bytes <= this.usualBytes ? this.#spare.pop() : undefined
    return Buffer.from(spare ?? new SharedArrayBuffer(Math.max(bytes, this.usualBytes)), 0, bytes)
  }

  takeBack({buffer}: Uint8Array): void {
    this.#spare.push(buffer as SharedArrayBuffer)
  }
}

/** As `target.set`, which goes byte by byte, at a tenth of the speed, if either side is shared and they are not aligned. */
export function copyInto(target: Buffer, at: number, bytes: Uint8Array): void {
  if (bytes.length > 0) target.fill(bytes, at, at + bytes.length)
}
