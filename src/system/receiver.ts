// The one way that stored bytes come back: checked against their hash, and only then put in place.

import {createHash, type Hash} from 'node:crypto'
import fs from 'node:fs'
import {setImmediate as nextTurn} from 'node:timers/promises'
import {promisify} from 'node:util'
import {writeFully} from './atomic-write.js'
import {utimeOf} from './disk.js'
import {errorCode, isDiskFull, RefreshError, reasonOf} from './errors.js'
import {SparseWriter} from './holes.js'
import {sha256Of} from './ids.js'
import {osPath} from './names.js'
import {placeFile, type Sighting} from './placing.js'
import {holdsAnyOf, isText} from './text-files.js'

export interface Install {
  target: string
  /** An unused path in the target's folder. */
  temporary: string
  mode: number
  mtime: number
  /** What is at `target`, and has been kept. Nothing else is ever replaced. */
  over?: Sighting
  /** Leave holes for its zeros. */
  sparse?: boolean
  /** Install it even if the hash differs. */
  unverified?: boolean
  /** Texts to look for on the way, which spares a second read: the old home directories. */
  watchFor?: readonly string[]
}

/** What to expect, and where to put it. Without `install`, the bytes are only checked. */
export interface Expected {
  sha256: string
  install?: Install
}

export type DeliveryOutcome =
  | 'ok'
  /** As 'ok', and it holds one of the `watchFor` texts. */
  | 'seen'
  /** Installed though its hash differs, as `unverified` allows. */
  | {edited: string}
  | DeliveryFailure

export interface DeliveryFailure {
  /** A copy that is `damaged` cannot be read, and one that `differs` has another hash. `unwritable` is the target's fault. */
  failed: 'missing' | 'damaged' | 'differs' | 'unwritable'
  reason: string
}

/** File systems such as exFAT have no modes; the content matters more. */
export function setModeIfAble(change: () => void): void {
  try {
    change()
  } catch (error) {
    if (!['ENOSYS', 'ENOTSUP', 'EPERM'].includes(errorCode(error) ?? '')) throw error
  }
}

/** Longer than any home directory's path, which may be split between two chunks. */
const WATCH_OVERLAP_BYTES = 256

/** Given a descriptor, it goes on from where the last write ended. */
const writeFile = promisify(fs.writeFile)

/** Takes one file's bytes: `write` any number of times, then `finish` or `abandon`. Only a full disk throws. */
export class Receiver {
  #hash: Hash | undefined
  #descriptor: number | undefined
  #sparse: SparseWriter | undefined
  #created = false
  #trouble: unknown
  #seen = false
  #isBinary = false
  #tail: Buffer | undefined

  constructor(private readonly expected: Expected) {}

  write(chunk: Uint8Array): void {
    this.#examine(chunk)
    this.writeHashed(chunk)
  }

  /**
   * As `write`, but the disk is written to in the background, and other events get their turn. Until this settles, the
   * chunk must stay as it is, and nothing else may be called.
   */
  async writeAside(chunk: Uint8Array): Promise<void> {
    const {install} = this.expected
    if (!install || install.sparse || this.#trouble) {
      this.write(chunk)
      return nextTurn()
    }
    const append = async (): Promise<void> => writeFile(this.#open(install), chunk)
    const writing = append().catch((error: unknown) => this.#fail(error, install))
    this.#examine(chunk)
    return writing
  }

  /** `write` and `finish` at once, for a file that is whole in memory. */
  takeWhole(content: Uint8Array): DeliveryOutcome {
    this.#watch(content, false)
    this.writeHashed(content)
    return this.finish(sha256Of(content))
  }

  /** For a caller that hashes the bytes itself and gives the result to `finish`. */
  writeHashed(chunk: Uint8Array): void {
    const {install} = this.expected
    if (!install || this.#trouble) return
    try {
      const descriptor = this.#open(install)
      if (install.sparse) this.#sparse ??= new SparseWriter(descriptor)
      if (this.#sparse) this.#sparse.write(chunk)
      else writeFully(descriptor, chunk)
    } catch (error) {
      this.#fail(error, install)
    }
  }

  finish(sha256: string = (this.#hash ?? createHash('sha256')).digest('hex')): DeliveryOutcome {
    const {install} = this.expected
    const intact = sha256 === this.expected.sha256
    if (!intact && !install?.unverified) {
      this.abandon()
      return {failed: 'differs', reason: 'its content differs from what was backed up'}
    }
    if (install && !this.#trouble) this.#install(install)
    if (this.#trouble) return {failed: 'unwritable', reason: reasonOf(this.#trouble)}
    return !intact ? {edited: sha256} : this.#seen ? 'seen' : 'ok'
  }

  abandon(): void {
    this.#close()
    if (this.#created && this.expected.install) fs.rmSync(osPath(this.expected.install.temporary), {force: true})
    this.#created = false
  }

  #examine(chunk: Uint8Array): void {
    this.#hash ??= createHash('sha256')
    this.#hash.update(chunk)
    this.#watch(chunk, true)
  }

  #watch(chunk: Uint8Array, moreMayFollow: boolean): void {
    const texts = this.expected.install?.watchFor
    if (!texts?.length || this.#seen || this.#isBinary) return
    const bytes = this.#tail
      ? Buffer.concat([this.#tail, chunk])
      : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length)
    // Only text is ever searched for them afterwards.
    this.#isBinary = !isText(bytes)
    this.#seen = !this.#isBinary && holdsAnyOf(bytes, texts)
    if (moreMayFollow) this.#tail = Buffer.from(bytes.subarray(-WATCH_OVERLAP_BYTES))
  }

  #open(install: Install): number {
    this.#descriptor ??= fs.openSync(osPath(install.temporary), 'wx', 0o600)
    this.#created = true
    return this.#descriptor
  }

  #close(): void {
    const descriptor = this.#descriptor
    this.#descriptor = undefined
    if (descriptor !== undefined) fs.closeSync(descriptor)
  }

  #install(install: Install): void {
    try {
      const descriptor = this.#open(install)
      this.#sparse?.end()
      setModeIfAble(() => fs.fchmodSync(descriptor, install.mode))
      const time = utimeOf(install.mtime)
      fs.futimesSync(descriptor, time, time)
      this.#close()
      placeFile(install.temporary, install.target, install.over)
      this.#created = false
    } catch (error) {
      this.#fail(error, install)
    }
  }

  #fail(error: unknown, install: Install): void {
    this.#trouble = error
    this.abandon()
    if (!isDiskFull(error)) return
    throw new RefreshError('DISK_FULL', `The disk is full: ${install.target} could not be written.`, [
      'Free some space, then run the command again.',
    ])
  }
}
