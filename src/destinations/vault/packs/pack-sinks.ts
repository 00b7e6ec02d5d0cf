// Where finished packs go: encrypted into a store, or only counted.
import {discard} from '../objects/discard.js'
import {newObjectId} from '../objects/names.js'
import type {Objects} from '../objects/objects.js'
import {sealedSize} from '../objects/vault-key.js'
import {encodeIndex, indexName, type Purpose} from './pack-index.js'
import {BLOCK_BYTES, type PackSink} from './packer.js'
import {packName} from './place.js'

const PACK_BYTES = 16 << 20
const UPLOADS_AT_ONCE = 3
/** Under an upload limit, a pack takes about this long, which is the most that an interruption wastes. */
const SECONDS_A_PACK = 60

export function storeSink(objects: Objects, purpose?: Purpose): PackSink {
  const {store, spec} = objects.location
  // Used again and again: fresh buffers of this size would fragment the process's memory.
  const spares: Buffer[] = []
  return {
    packBytes: spec.limit > 0 ? Math.min(PACK_BYTES, spec.limit * SECONDS_A_PACK) : PACK_BYTES,
    // A disk gains nothing from several at once, and each takes a pack's worth of memory.
    atOnce: spec.type === 'folder' ? 1 : Math.min(UPLOADS_AT_ONCE, store.concurrency),
    newId: () => objects.newId(),
    release: () => spares.splice(0).forEach(discard),
    async take(pack, plain, blocks) {
      const spare = spares.pop()
      const memory = spare && spare.length >= pack.size ? spare : Buffer.allocUnsafeSlow(pack.size + 2 * BLOCK_BYTES)
      const file = await objects.key.seal(plain, memory)
      objects.sentBytes += file.length
      // The index goes first, so that every finished pack can be found by the run that resumes this one.
      const indexed = objects.write(indexName(pack.id), encodeIndex(blocks, purpose))
      return {sent: indexed.then(() => store.write(packName(pack), file)).then(() => void spares.push(memory))}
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
