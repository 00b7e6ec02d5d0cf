// Where content lies: a file is pieces, a piece is a stretch of a block, and a block is a stretch of a pack.
import {isCount} from '../objects/compression.js'
import type {VaultLocation} from '../objects/location.js'
import {isObjectId, objectName} from '../objects/names.js'

export interface Pack {
  id: string
  /** Of the object in the store. */
  size: number
}

export interface Block {
  pack: Pack
  /** Where it is in the pack's plain text. */
  start: number
  length: number
  /** Once expanded. It is compressed if, and only if, this is more than `length`. */
  size: number
}

/** Of a block, once expanded. */
export interface Stretch {
  offset: number
  length: number
}

export interface Piece extends Stretch {
  block: Block
}

type BlockJson = [pack: string, packSize: number, start: number, length: number, size: number]

const MOST_BLOCK_BYTES = 64 << 20

export const packName = (pack: Pack): string => objectName('packs', pack.id)

/** Whether the store lists it, at its full length. */
export function isPresent(location: VaultLocation, pack: Pack): boolean {
  return location.listing.get(packName(pack))?.size === pack.size
}

export function blockJson({pack, start, length, size}: Block): BlockJson {
  return [pack.id, pack.size, start, length, size]
}

/** Gives one object for each pack and block, however often it is read, so that they can be compared by identity. */
export class BlockPool {
  readonly #packs = new Map<string, Pack>()
  readonly #blocks = new Map<string, Block>()

  /** Undefined for what is not a block. */
  read(json: unknown): Block | undefined {
    if (!Array.isArray(json) || json.length !== 5 || !isObjectId(json[0]) || !json.slice(1).every(isCount))
      return undefined
    const [id, packSize, start, length, size] = json as BlockJson
    if (length === 0 || length > size || size > MOST_BLOCK_BYTES) return undefined
    const pack = this.#packs.get(id) ?? {id, size: packSize}
    const block = this.#blocks.get(`${id} ${start}`) ?? {pack, start, length, size}
    this.#packs.set(id, pack)
    this.#blocks.set(`${id} ${start}`, block)
    return block
  }
}
