// Inside its encryption, each object starts with a line that holds its name, so that none can stand in for another.
import {errorCode, RefreshError} from '../../../system/errors.js'
import {MissingObjectError, type Store} from '../stores/store.js'
import {type Chunks, chunksCovering, openChunks} from './age-payload.js'
import {copiesOf, MARKER} from './names.js'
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

/** A disk says which file it cannot read. A remote store fails in the same words for one object as for all. */
const FAULTS_OF_A_FILE = ['STORE_FAILED', 'NOT_AN_OBJECT']
const FAULTS_OF_A_REMOTE = ['RCLONE_FAILED', 'UNREACHABLE', 'B2_REFUSED', 'B2_ACCOUNT', 'B2_BAD_REPLY']

/** One bad object must not cost the rest, nor an outage pass for damage. So a remote must still give another object. */
async function isFaultOfObject(store: Store, copy: string, error: unknown): Promise<boolean> {
  const code = errorCode(error) ?? ''
  if (!FAULTS_OF_A_REMOTE.includes(code)) return FAULTS_OF_A_FILE.includes(code)
  for (const other of copiesOf(MARKER)) {
    if (other !== copy && (await store.read(other).then(Boolean, () => false))) return true
  }
  return false
}

export async function download(store: Store, copy: string, allocate?: (bytes: number) => Buffer): Promise<Buffer> {
  try {
    return await store.read(copy, allocate)
  } catch (error) {
    if (error instanceof MissingObjectError) throw new ObjectFault(copy, 'missing')
    if (!(await isFaultOfObject(store, copy, error))) throw error
    throw new ObjectFault(copy, 'damaged', `cannot be read (${(error as Error).message.replace(/\.$/, '')})`)
  }
}

/** Valid age, with a stanza for each, but the work of another program. */
const SEVERAL_RECIPIENTS = /^age-encryption\.org\/v1\n-> .*?\n-> /s

/** Checks an object's header and, unless the first chunk is damaged, its name. The rest stays sealed. */
export async function unwrapObject(key: VaultKey, name: string, file: Buffer, copy = name): Promise<Chunks> {
  const chunks = await key.unwrap(file)
  if (!chunks && SEVERAL_RECIPIENTS.test(file.toString('latin1', 0, 4096).split('\n---', 1)[0] ?? '')) {
    throw new ObjectFault(copy, 'damaged', "was encrypted to several recipients, and a vault's objects have only one")
  }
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
