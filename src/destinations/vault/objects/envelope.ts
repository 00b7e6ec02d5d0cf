// Inside its encryption, each object starts with a line that holds its name, so that none can stand in for another.
import {errorCode, RefreshError} from '../../../system/errors.js'
import {MissingObjectError, type Store} from '../stores/store.js'
import {type Chunks, chunksCovering, openChunks} from './age-payload.js'
import type {VaultKey} from './vault-key.js'

/** What is wrong with one object, as opposed to the store as a whole. */
export class ObjectFault extends RefreshError {
  constructor(
    readonly object: string,
    readonly kind: 'missing' | 'damaged',
    why: string = `is ${kind}`,
  ) {
    super('DAMAGED_VAULT', `the vault's object ${object} ${why}`)
  }
}

/** For `catch`: makes a fault a value, and lets any other error through. */
export function asFault(error: unknown): ObjectFault {
  if (error instanceof ObjectFault) return error
  throw error
}

export const nameLine = (name: string): Buffer => Buffer.from(`${name}\n`)

export function sealObject(key: VaultKey, name: string, body: Uint8Array): Promise<Buffer> {
  return key.seal(Buffer.concat([nameLine(name), body]))
}

export async function download(store: Store, copy: string): Promise<Buffer> {
  try {
    return await store.read(copy)
  } catch (error) {
    if (error instanceof MissingObjectError) throw new ObjectFault(copy, 'missing')
    // A bad sector under one file must not cost the rest of the drive.
    if (errorCode(error) !== 'STORE_FAILED' && errorCode(error) !== 'NOT_AN_OBJECT') throw error
    throw new ObjectFault(copy, 'damaged', `cannot be read (${(error as Error).message.replace(/\.$/, '')})`)
  }
}

/** Checks an object's header and, unless the first chunk is damaged, its name. The rest stays sealed. */
export async function unwrapObject(key: VaultKey, name: string, file: Buffer, copy = name): Promise<Chunks> {
  const chunks = await key.unwrap(file)
  if (!chunks) throw new ObjectFault(copy, 'damaged', 'is damaged, or was written under another key')
  const line = nameLine(name)
  const {plain, failed} = openChunks(chunksCovering(chunks, 0, line.length))
  if (failed.length === 0 && !line.equals(plain.subarray(0, line.length))) {
    throw new ObjectFault(copy, 'damaged', 'is another object, put under this name')
  }
  return chunks
}

export async function openObject(key: VaultKey, name: string, file: Buffer, copy = name): Promise<Buffer> {
  const {plain, failed} = openChunks(await unwrapObject(key, name, file, copy))
  if (failed.length > 0) throw new ObjectFault(copy, 'damaged')
  return plain.subarray(nameLine(name).length)
}
