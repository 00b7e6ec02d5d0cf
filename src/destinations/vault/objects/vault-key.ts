import {createHmac} from 'node:crypto'
import type {Decrypter, Encrypter} from 'age-encryption'
import {type Chunks, chunksOf, payloadSize, sealPayload} from './age-payload.js'

/** The length of every age header that has one X25519 recipient. */
const HEADER_BYTES = 168

export function sealedSize(plainBytes: number): number {
  return HEADER_BYTES + payloadSize(plainBytes)
}

/** A vault's identity. The age library makes and checks the headers, and is loaded only when there is one to do. */
export class VaultKey {
  // Private fields stay out of JSON and of anything that logs this object.
  readonly #identity: string
  #age: Promise<{encrypter: Encrypter; decrypter: Decrypter}> | undefined

  constructor(identity: string) {
    this.#identity = identity
  }

  static async generate(): Promise<VaultKey> {
    return new VaultKey(await (await import('age-encryption')).generateX25519Identity())
  }

  /** The key as `age -i` reads it. */
  identityFile(): string {
    return `${this.#identity}\n`
  }

  /** A value that only the key's holder can compute, and that tells nothing of the key or the subject. */
  derive(purpose: 'fingerprint' | 'label' | 'snapshot' | 'cache' | 'writer' | 'cuts', subject = ''): Buffer {
    return createHmac('sha256', this.#identity).update(`computer-refresh ${purpose} ${subject}`).digest()
  }

  get fingerprint(): string {
    return this.derive('fingerprint').toString('hex', 0, 8)
  }

  /** A whole age file, in `room` if that is given. `plain` must stay as it is until this resolves. */
  async seal(plain: Uint8Array, room?: Buffer): Promise<Buffer> {
    const {encrypter, decrypter} = await this.#library()
    // The library offers a fresh header and its file key only by way of a whole file.
    const header = (await encrypter.encrypt('')).subarray(0, -payloadSize(0))
    return sealPayload(header, await decrypter.decryptHeader(header), plain, room)
  }

  /** Undefined if the header is damaged, or is for another key. */
  async unwrap(file: Uint8Array): Promise<Chunks | undefined> {
    const {decrypter} = await this.#library()
    const fileKey = await decrypter.decryptHeader(file.subarray(0, HEADER_BYTES)).catch(() => undefined)
    return fileKey && chunksOf(fileKey, file.subarray(HEADER_BYTES))
  }

  #library(): Promise<{encrypter: Encrypter; decrypter: Decrypter}> {
    this.#age ??= import('age-encryption').then(async ({Encrypter, Decrypter, identityToRecipient}) => {
      const encrypter = new Encrypter()
      const decrypter = new Decrypter()
      encrypter.addRecipient(await identityToRecipient(this.#identity))
      decrypter.addIdentity(this.#identity)
      return {encrypter, decrypter}
    })
    return this.#age
  }
}
