// A part is a line that lists blocks, then a run of the manifest's entry lines, whose `pieces` refer to that list.
// Parts that are written together share objects, so that a first backup is a few uploads and not hundreds.
import {sha256Of} from '../../../system/ids.js'
import {eachAtOnce} from '../../each-at-once.js'
import {compressText, expandFirstLine, expandText, isCount} from '../objects/compression.js'
import {discard} from '../objects/discard.js'
import {asFault, ObjectFault} from '../objects/envelope.js'
import {objectName} from '../objects/names.js'
import type {Objects} from '../objects/objects.js'
import {type Block, BlockPool, blockJson, type Piece} from '../packs/place.js'
import {objectsOf, type Part} from './head.js'

const OBJECT_BYTES = 1 << 20
const OBJECTS_HELD = 4

/** One part's text, line by line. */
export class PartText {
  readonly #blocks = new Map<Block, number>()
  readonly lines: string[] = []

  /** The value of a line's `pieces`. */
  piecesJson(pieces: readonly Piece[]): string {
    let json = ''
    for (const {block, offset, length} of pieces) {
      if (!this.#blocks.has(block)) this.#blocks.set(block, this.#blocks.size)
      json += `${json && ','}[${this.#blocks.get(block)},${offset},${length}]`
    }
    return `[${json}]`
  }

  toBuffer(): Buffer {
    return Buffer.from(
      `${JSON.stringify({blocks: [...this.#blocks.keys()].map(blockJson)})}\n${this.lines.join('\n')}\n`,
    )
  }
}

/** Stores a snapshot's new parts, and reuses those that have not changed. */
export class PartWriter {
  readonly #known: Map<string, Part>
  readonly #objects: {name: string; bodies: Buffer[]; size: number}[] = []

  /** `reusable` are parts that are known to be stored and good. */
  constructor(
    private readonly objects: Objects,
    reusable: readonly Part[],
  ) {
    this.#known = new Map(reusable.map((part) => [part.digest, part]))
  }

  /** A new part is stored only by `flush`. */
  add(text: PartText): Part {
    const bytes = text.toBuffer()
    const digest = sha256Of(bytes).slice(0, 32)
    const known = this.#known.get(digest)
    if (known) return known
    let object = this.#objects.at(-1)
    if (!object || object.size >= OBJECT_BYTES) {
      object = {name: objectName('parts', this.objects.newId()), bodies: [], size: 0}
      this.#objects.push(object)
    }
    const body = compressText(bytes)
    const part = {object: object.name, start: object.size, length: body.length, entries: text.lines.length, digest}
    this.#known.set(digest, part)
    object.bodies.push(body)
    object.size += body.length
    return part
  }

  /** Whether enough has gathered to `flush` before adding more. */
  get isFull(): boolean {
    return this.#objects.length >= OBJECTS_HELD && (this.#objects.at(-1)?.size ?? 0) >= OBJECT_BYTES
  }

  async flush(): Promise<void> {
    await eachAtOnce(this.#objects.splice(0), this.objects.location.store.concurrency, async ({name, bodies}) => {
      const whole = Buffer.concat(bodies)
      await this.objects.write(name, whole)
      discard(whole)
    })
  }
}

export const partKey = ({object, start}: Part): string => `${object} ${start}`

/** Each part once, however many snapshots share it. */
export function distinctParts(heads: readonly {parts: Part[]}[]): Part[] {
  return [...new Map(heads.flatMap(({parts}) => parts).map((part) => [partKey(part), part])).values()]
}

export interface OpenPart {
  blocks: Block[]
  /** Expanded anew each time that it is read. */
  readonly lines: string[]
  /** Reads a line's `pieces`. Throws ObjectFault. */
  piecesIn(json: unknown): Piece[]
}

/** Reads a snapshot's parts back from the objects that hold them. */
export class PartReader {
  readonly #pool = new BlockPool()
  readonly #readings = new Map<string, Promise<Buffer | ObjectFault>>()
  readonly #bodies = new Map<string, Buffer | ObjectFault>()

  constructor(private readonly objects: Objects) {}

  /** Gets the objects that these parts are in. Only then can they be opened. */
  async fetch(parts: readonly Part[]): Promise<void> {
    const names = objectsOf(parts).filter((name) => !this.#bodies.has(name))
    await eachAtOnce(names, this.objects.location.readsAtOnce, async (name) => {
      const reading = this.#readings.get(name) ?? this.objects.read(name).catch(asFault)
      this.#readings.set(name, reading)
      this.#bodies.set(name, await reading)
    })
  }

  /** Makes up from the cache for what `fetch` could not get. Such a part is good to read, but not to use again. */
  rescue(): void {
    for (const [name, body] of this.#bodies) {
      if (body instanceof ObjectFault) this.#bodies.set(name, this.objects.lastGood(name) ?? body)
    }
  }

  /** Frees the objects. No part can be read after this. */
  release(): void {
    for (const body of this.#bodies.values()) if (!(body instanceof ObjectFault)) discard(body)
  }

  faultOf(part: Part): ObjectFault | undefined {
    const body = this.#bodies.get(part.object)
    return body instanceof ObjectFault ? body : undefined
  }

  /** Throws ObjectFault. */
  open({object, start, length}: Part): OpenPart {
    const body = this.#bodies.get(object) as Buffer | ObjectFault
    if (body instanceof ObjectFault) throw body
    const malformed = (): never => {
      throw new ObjectFault(object, 'damaged', 'is not part of a snapshot')
    }
    const compressed = body.subarray(start, start + length)
    const table: unknown = JSON.parse(expandFirstLine(compressed)).blocks

    const blocks = Array.isArray(table) ? table.map((json) => this.#pool.read(json) ?? malformed()) : malformed()
    const pieceIn = (json: unknown): Piece => {
      const block = Array.isArray(json) && json.length === 3 && json.every(isCount) && blocks[json[0] as number]
      return block ? {block, offset: json[1] as number, length: json[2] as number} : malformed()
    }
    return {
      blocks,
      get lines() {
        return expandText(compressed).split('\n').slice(1, -1)
      },
      piecesIn: (json) => (Array.isArray(json) ? json.map(pieceIn) : malformed()),
    }
  }
}
