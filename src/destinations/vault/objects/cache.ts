// Local copies of a vault's small objects, which spare a run the downloads and the public-key work. They are encrypted
// too, and each counts only while the store lists its object with the same size and time.
import fs from 'node:fs'
import {join} from 'node:path'
import {writeAtomically} from '../../../system/atomic-write.js'
import {namesIfAble} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import type {StoredObject} from '../stores/store.js'
import {chunksOf, openChunks, sealPayload} from './age-payload.js'
import {discard} from './discard.js'
import type {VaultLocation} from './location.js'
import type {VaultKey} from './vault-key.js'

const prefixOf = (name: string): string => `${name.replaceAll('/', '-')}.`
const fileNameOf = ({key, size, time}: StoredObject): string => `${prefixOf(key)}${size}.${time}`

/** One vault's cache, in local state. If it cannot be read or written, that costs only time. */
export class ObjectCache {
  readonly #folder: string
  readonly #unlisted = new Set<string>()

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
    discard(file)
    return failed.length === 0 ? plain : undefined
  }

  put(name: string, body: Uint8Array): void {
    const path = this.#pathOf(name)
    if (path !== undefined) this.#write(name, body, path)
  }

  /** For an object that this run has just written, and that no listing has yet. */
  putUnlisted(name: string, body: Uint8Array): void {
    this.#write(name, body, this.#unlistedPathOf(name))
    this.#unlisted.add(name)
  }

  /** For one that was taken back, as on a full disk. */
  dropUnlisted(name: string): void {
    if (this.#unlisted.delete(name)) ifAble(() => fs.rmSync(this.#unlistedPathOf(name)))
  }

  #write(name: string, body: Uint8Array, path: string): void {
    const file = sealPayload(new Uint8Array(), this.key.derive('cache', name), body)
    ifAble(() => writeAtomically(path, file, {durable: false}))
    discard(file)
  }

  /** From now on only `getLastGood` gives it. */
  retire(name: string): void {
    const path = this.#pathOf(name)
    if (path !== undefined) ifAble(() => fs.renameSync(path, `${path}.retired`))
  }

  /** Takes in what the store now lists of this run's objects, and drops what it no longer lists. */
  settle(): void {
    for (const name of this.#unlisted) {
      const path = this.#pathOf(name)
      if (path !== undefined) ifAble(() => fs.renameSync(this.#unlistedPathOf(name), path))
    }
    this.#unlisted.clear()
    const listed = new Set([...this.location.listing.values()].map(fileNameOf))
    const unlisted = namesIfAble(this.#folder).filter((name) => !listed.has(name))
    // A part that went while every snapshot stayed was lost, not pruned, and `getLastGood` may be asked for it.
    const wasPruned = unlisted.some((name) => name.startsWith('snapshots-'))
    for (const name of unlisted) {
      if (wasPruned || !name.startsWith('parts-')) ifAble(() => fs.rmSync(join(this.#folder, name)))
    }
  }

  #unlistedPathOf(name: string): string {
    return join(this.#folder, `unlisted-${prefixOf(name)}`)
  }

  #pathOf(name: string): string | undefined {
    const listed = this.location.listing.get(name)
    return listed && join(this.#folder, fileNameOf(listed))
  }
}
