// Local copies of a vault's small objects, which spare a run the downloads and the public-key work. They are encrypted
// too, and each counts only while the store lists its object with the same size and time.
import fs from 'node:fs'
import {join} from 'node:path'
import {writeAtomically} from '../../../system/atomic-write.js'
import {namesIn} from '../../../system/disk.js'
import type {StoredObject} from '../stores/store.js'
import {chunksOf, openChunks, sealPayload} from './age-payload.js'
import type {VaultLocation} from './location.js'
import type {VaultKey} from './vault-key.js'

const fileNameOf = ({key, size, time}: StoredObject): string => `${key.replaceAll('/', '-')}.${size}.${time}`

/** A cache that cannot be read or written costs only time. */
function ifAble<T>(use: () => T): T | undefined {
  try {
    return use()
  } catch {
    return undefined
  }
}

/** One vault's cache, in local state. */
export class ObjectCache {
  readonly #folder: string

  constructor(
    private readonly location: VaultLocation,
    private readonly key: VaultKey,
  ) {
    this.#folder = join(location.stateFolder, 'cache')
  }

  get(name: string): Buffer | undefined {
    const path = this.#pathOf(name)
    const file = path && ifAble(() => fs.readFileSync(path))
    if (!file) return undefined
    const {plain, failed} = openChunks(chunksOf(this.key.derive('cache', name), file))
    return failed.length === 0 ? plain : undefined
  }

  put(name: string, body: Uint8Array): void {
    const path = this.#pathOf(name)
    if (path === undefined) return
    const file = sealPayload(new Uint8Array(), this.key.derive('cache', name), body)
    ifAble(() => writeAtomically(path, file, {durable: false}))
  }

  drop(name: string): void {
    const path = this.#pathOf(name)
    if (path !== undefined) ifAble(() => fs.rmSync(path))
  }

  /** Drops what the store no longer lists. */
  trim(): void {
    const listed = new Set([...this.location.listing.values()].map(fileNameOf))
    for (const name of ifAble(() => namesIn(this.#folder)) ?? []) {
      if (!listed.has(name)) ifAble(() => fs.rmSync(join(this.#folder, name)))
    }
  }

  #pathOf(name: string): string | undefined {
    const listed = this.location.listing.get(name)
    return listed && join(this.#folder, fileNameOf(listed))
  }
}
