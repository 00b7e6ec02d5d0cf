// Local copies of a vault's small objects, which spare a run the downloads and the public-key work. They are encrypted
// too, and each counts only while the store lists its object with the same size and time.
import fs from 'node:fs'
import {join} from 'node:path'
import {writeAtomically} from '../../../system/atomic-write.js'
import {namesIfAble} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import type {StoredObject} from '../stores/store.js'
import {chunksOf, openChunks, sealPayload} from './age-payload.js'
import type {VaultLocation} from './location.js'
import type {VaultKey} from './vault-key.js'

const prefixOf = (name: string): string => `${name.replaceAll('/', '-')}.`
const fileNameOf = ({key, size, time}: StoredObject): string => `${prefixOf(key)}${size}.${time}`

/** One vault's cache, in local state. If it cannot be read or written, that costs only time. */
export class ObjectCache {
  readonly #folder: string

  constructor(
    private readonly location: VaultLocation,
    private readonly key: VaultKey,
  ) {
    this.#folder = join(location.stateFolder, 'cache')
  }

  get(name: string): Buffer | undefined {
    return this.#open(name, this.#pathOf(name))
  }

  /** Whatever the store now lists under this name. Only for objects that never change. */
  getLastGood(name: string): Buffer | undefined {
    const files = namesIfAble(this.#folder).filter((file) => file.startsWith(prefixOf(name)))
    return files.map((file) => this.#open(name, join(this.#folder, file))).find(Boolean)
  }

  #open(name: string, path: string | undefined): Buffer | undefined {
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

  /** From now on only `getLastGood` gives it. */
  retire(name: string): void {
    const path = this.#pathOf(name)
    if (path !== undefined) ifAble(() => fs.renameSync(path, `${path}.retired`))
  }

  /** Drops what the store no longer lists. */
  trim(): void {
    const listed = new Set([...this.location.listing.values()].map(fileNameOf))
    const unlisted = namesIfAble(this.#folder).filter((name) => !listed.has(name))
    // A part that went while every snapshot stayed was lost, not pruned, and `getLastGood` may be asked for it.
    const wasPruned = unlisted.some((name) => name.startsWith('snapshots-'))
    for (const name of unlisted) {
      if (wasPruned || !name.startsWith('parts-')) ifAble(() => fs.rmSync(join(this.#folder, name)))
    }
  }

  #pathOf(name: string): string | undefined {
    const listed = this.location.listing.get(name)
    return listed && join(this.#folder, fileNameOf(listed))
  }
}
