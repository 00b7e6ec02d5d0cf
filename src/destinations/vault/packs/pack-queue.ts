import type {Chunks} from '../objects/age-payload.js'
import {discard} from '../objects/discard.js'
import {asFault, download, ObjectFault, unwrapObject} from '../objects/envelope.js'
import type {Objects} from '../objects/objects.js'
import {type Pack, packName} from './place.js'

const HELD_BYTES = 40 << 20
const LOOK_AHEAD = 512
/** Packs differ a little in size, and the next should fit into the memory of this one. */
const ROOM_TO_SPARE = 1.25

export type Fetched = Chunks | ObjectFault

export function fetchPack(
  {location, key}: Objects,
  pack: Pack,
  allocate?: (bytes: number) => Buffer,
): Promise<Fetched> {
  const name = packName(pack)
  return download(location.store, name, allocate)
    .then((file) => unwrapObject(key, name, file))
    .catch(asFault)
}

/** The memory of the last pack that was done with. Reading into fresh pages takes about twice as long. */
class SpareMemory {
  #spare = Buffer.of()

  keep({buffer}: Uint8Array): void {
    discard(this.#spare)
    this.#spare = Buffer.from(buffer as ArrayBuffer)
  }

  take(bytes: number): Buffer {
    const spare = this.#spare
    // A small pack in a large buffer would hold more than the queue reckons with.
    if (bytes > spare.length || bytes * 2 < spare.length)
      return Buffer.allocUnsafeSlow(Math.ceil(bytes * ROOM_TO_SPARE)).subarray(0, bytes)
    this.#spare = Buffer.of()
    return spare.subarray(0, bytes)
  }
}

/** Downloads packs for a known order of visits. It holds those that are needed soonest, within a bound on memory. */
export class PackQueue {
  readonly #visits: Pack[]
  readonly #held = new Map<Pack, Promise<Fetched>>()
  readonly #lanes: Promise<unknown>[]
  readonly #spare = new SpareMemory()
  #started = 0
  #at = -1
  #closed = false

  constructor(
    private readonly objects: Objects,
    visits: readonly Pack[],
  ) {
    this.#visits = visits.filter((pack, index) => pack !== visits[index - 1])
    this.#lanes = Array.from({length: objects.location.readsAtOnce}, () => Promise.resolve())
  }

  /** Packs must be asked for in the order of the visits, of which any may be left out. Each is valid until the next. */
  get(pack: Pack): Promise<Fetched> {
    if (this.#visits[this.#at] !== pack) {
      this.#at = this.#visits.indexOf(pack, this.#at + 1)
      this.#refill()
    }
    return this.#held.get(pack) as Promise<Fetched>
  }

  /** Starts no more downloads, and waits for those under way. */
  async close(): Promise<void> {
    this.#closed = true
    await Promise.all(this.#lanes)
  }

  #refill(): void {
    const wanted = new Set<Pack>()
    let bytes = 0
    for (const pack of this.#visits.slice(this.#at, this.#at + LOOK_AHEAD)) {
      if (wanted.has(pack)) continue
      bytes += pack.size
      if (bytes > HELD_BYTES && wanted.size > 0) break
      wanted.add(pack)
    }
    for (const [pack, held] of this.#held) {
      if (wanted.has(pack)) continue
      this.#held.delete(pack)
      held.then((fetched) => fetched instanceof ObjectFault || this.#spare.keep(fetched.sealed)).catch(() => {})
    }
    for (const pack of wanted) if (!this.#held.has(pack)) this.#held.set(pack, this.#start(pack))
  }

  #start(pack: Pack): Promise<Fetched> {
    const lane = this.#started++ % this.#lanes.length
    const fetching = (this.#lanes[lane] as Promise<unknown>).then(() => {
      if (this.#closed) throw new Error('the pack is no longer wanted')
      return fetchPack(this.objects, pack, (bytes) => this.#spare.take(bytes))
    })
    // A failure is for whoever asks for this pack; the lane goes on, and must not keep the pack in memory.
    this.#lanes[lane] = fetching.then(
      () => {},
      () => {},
    )
    return fetching
  }
}
