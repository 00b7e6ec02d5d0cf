import {hostname} from 'node:os'
import {knownMachineId} from '../../../system/machine-id.js'
import type {Notice} from '../../../system/notice.js'
import {homeDirectory} from '../../../system/paths.js'
import {eachAtOnce} from '../../each-at-once.js'
import {ObjectCache} from './cache.js'
import {discard} from './discard.js'
import {asFault, download, ObjectFault, openObject, sealObject} from './envelope.js'
import type {VaultLocation} from './location.js'
import {copiesOf, newObjectId, originalOf} from './names.js'
import type {VaultKey} from './vault-key.js'

/** An unlocked vault's small objects: read from the cache or whichever copy is good, and mended from that copy. */
export class Objects {
  readonly #cache: ObjectCache
  /** Copies that came from the store itself in this run, and were good. */
  readonly #checked = new Set<string>()
  readonly #ruined = new Set<string>()
  readonly #reported = new Set<string>()

  #writer: string | undefined
  /** Every object that `write` was asked for, in order, whether or not it arrived. */
  readonly attempted: string[] = []
  /** Of the objects and packs that this run has given to the store. */
  sentBytes = 0

  constructor(
    readonly location: VaultLocation,
    readonly key: VaultKey,
  ) {
    this.#cache = new ObjectCache(location, key)
  }

  /** Throws ObjectFault if no copy is good. */
  async read(name: string): Promise<Buffer> {
    const cached = this.#cache.get(name)
    if (cached) return cached
    const faults: ObjectFault[] = []
    for (const copy of copiesOf(name)) {
      const body = await this.#fetch(name, copy)
      if (body instanceof ObjectFault) {
        faults.push(body)
        continue
      }
      if (faults[0]) this.reportHarmless(faults[0])
      else this.#cache.put(name, body)
      return body
    }
    throw faults[0]
  }

  /** What this machine's cache still has of an object that the store has lost. */
  lastGood(name: string): Buffer | undefined {
    return this.#cache.getLastGood(name)
  }

  /** Random, but for an ending by which this machine, and nobody else, can tell that it wrote the object. */
  newId(): string {
    return this.#signed(newObjectId())
  }

  wasWrittenHere(name: string): boolean {
    const id = name.slice(name.indexOf('/') + 1)
    return id === this.#signed(id)
  }

  #signed(id: string): string {
    // A home that was copied with its local state has the same machine id.
    this.#writer ??= JSON.stringify([knownMachineId(), hostname(), homeDirectory()])
    const random = id.slice(0, 24)
    return random + this.key.derive('writer', `${random} ${this.#writer}`).toString('hex', 0, 4)
  }

  /** Reads from the store what the cache may have answered for. Throws ObjectFault if no copy is good. */
  async check(name: string, everyCopy: boolean): Promise<void> {
    const faults: ObjectFault[] = []
    for (const copy of copiesOf(name)) {
      const body = this.#checked.has(copy) ? undefined : await this.#fetch(name, copy)
      if (body instanceof ObjectFault) faults.push(body)
      else if (!everyCopy) break
    }
    if (faults[0]?.object === name) this.#cache.retire(name)
    if (faults.length === copiesOf(name).length) {
      this.#ruined.add(name)
      throw faults[0]
    }
    for (const fault of faults) this.reportHarmless(fault)
  }

  /** Whether it is listed, and `check` has not found every copy bad. */
  isSound(name: string): boolean {
    return this.location.has(name) && !this.#ruined.has(name)
  }

  async #fetch(name: string, copy: string): Promise<Buffer | ObjectFault> {
    if (!this.location.listing.has(copy)) return new ObjectFault(copy, 'missing')
    try {
      const file = await download(this.location.store, copy)
      const body = await openObject(this.key, name, file, copy)
      discard(file)
      this.#checked.add(copy)
      return body
    } catch (error) {
      return asFault(error)
    }
  }

  reportOnce(notice: Notice): void {
    if (!this.#reported.has(notice.message)) this.location.context.notify(notice)
    this.#reported.add(notice.message)
  }

  /** For a fault that costs no file, and that `mend` puts right. */
  reportHarmless({object, kind, message}: ObjectFault): void {
    this.location.remember({damaged: [...new Set(this.location.memory.damaged).add(object)]})
    this.reportOnce({
      // A run that is killed between the two copies leaves no spare.
      level: kind === 'missing' && object !== originalOf(object) ? 'warning' : 'problem',
      message: `${message}; no file is lost by that`,
      fix: 'A backup mends it. If this keeps happening, distrust the drive or service that holds the vault.',
    })
  }

  /** Copies of these objects that are absent, and of any object that were found damaged. */
  toMend(names: readonly string[]): string[] {
    const absent = names.flatMap(copiesOf).filter((copy) => !this.location.listing.has(copy))
    const copies = new Set([...absent, ...(this.location.memory.damaged ?? [])])
    return [...copies].filter((copy) => this.location.has(originalOf(copy)))
  }

  /** Writes a copy again from the other, if that is good. An object with only one copy is not needed, and is removed. */
  async mend(copy: string): Promise<void> {
    const name = originalOf(copy)
    const other = copiesOf(name).find((each) => each !== copy)
    if (other === undefined) return this.location.store.remove(copy)
    const body = await this.#fetch(name, other)
    if (!(body instanceof ObjectFault)) await this.location.store.write(copy, await sealObject(this.key, name, body))
  }

  async write(name: string, body: Uint8Array): Promise<void> {
    this.attempted.push(name)
    const file = await sealObject(this.key, name, body)
    for (const copy of copiesOf(name)) await this.location.store.write(copy, file)
    this.sentBytes += file.length * copiesOf(name).length
    discard(file)
    this.#cache.putUnlisted(name, body)
  }

  /** The spare goes first, so that a kill never leaves what looks like the loss of an original. */
  async remove(names: readonly string[]): Promise<void> {
    await eachAtOnce(names, this.location.readsAtOnce, async (name) => {
      this.#cache.dropUnlisted(name)
      for (const copy of copiesOf(name).reverse()) await this.location.store.remove(copy)
    })
  }

  /** Call it after listing: only a listing tells the times by which the cache knows an object. */
  settleCache(): void {
    this.#cache.settle()
  }
}
