import {setTimeout as sleep} from 'node:timers/promises'

export interface Clock {
  /** In ms, never going back. */
  now(): number
  sleep(ms: number, signal?: AbortSignal): Promise<void>
}

export const REAL_CLOCK: Clock = {now: () => performance.now(), sleep: (ms, signal) => sleep(ms, undefined, {signal})}

const SLICES_A_SECOND = 20
const LARGEST_SLICE = 1 << 20
/** Time that a late timer or a busy thread may make up for. Any longer pause earns nothing, so no burst follows it. */
const SLACK_MS = 100
/** Below this, another connection only makes each object take longer, and an interruption lose more. */
const RATE_WORTH_A_WORKER = 1_000_000

/** Holds all the uploads that share it to one rate. */
export class Throttle {
  #paidUntil: number | undefined

  /** `limit` is in bytes a second; 0 is none. */
  constructor(
    readonly limit: number,
    readonly clock: Clock = REAL_CLOCK,
  ) {}

  /** How many uploads suit the limit, of the `most` that a store can use. */
  concurrency(most: number): number {
    return this.limit === 0 ? most : Math.min(most, Math.ceil(this.limit / RATE_WORTH_A_WORKER))
  }

  /** Gives `data` in slices, each when its turn has come. */
  async *pace(data: Uint8Array, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
    const sliceBytes = Math.min(LARGEST_SLICE, Math.ceil(this.limit / SLICES_A_SECOND) || LARGEST_SLICE)
    for (let start = 0; start < data.length; start += sliceBytes) {
      const slice = data.subarray(start, start + sliceBytes)
      if (this.limit > 0) await this.#waitFor(slice.length, signal)
      signal?.throwIfAborted()
      yield slice
    }
  }

  async #waitFor(bytes: number, signal?: AbortSignal): Promise<void> {
    const now = this.clock.now()
    this.#paidUntil = Math.max(this.#paidUntil ?? now, now - SLACK_MS) + (bytes * 1000) / this.limit
    if (this.#paidUntil > now) await this.clock.sleep(this.#paidUntil - now, signal)
  }
}
