import {hasCode, isDiskFull, RefreshError} from '../../../system/errors.js'

/**
 * Where a vault keeps opaque objects. Keys are lower-case ASCII paths such as `packs/3f9a...`. Objects are at most a
 * few tens of MB. A store retries what is worth retrying, and obeys the upload limit; what it throws is final.
 */
export interface Store {
  /** How many writes are worth having under way at once. */
  readonly concurrency: number
  /** The same for reads and removals, which an upload limit does not slow. */
  readonly readConcurrency: number
  /** Durable once resolved; a partial object is never visible. Replaces an object of the same key. */
  write(key: string, data: Uint8Array): Promise<void>
  /** Throws MissingObjectError if absent. The store may take the memory for it from `allocate`. */
  read(key: string, allocate?: (bytes: number) => Buffer): Promise<Buffer>
  /** Every object whose key starts with `prefix` ('' or a folder with its slash), once each, in no promised order. */
  list(prefix: string): Promise<StoredObject[]>
  /** The files that the last listing of everything passed over, as their names are no keys. */
  readonly otherFiles: readonly string[]
  /** Removes every version. Succeeds if the key is already gone. */
  remove(key: string): Promise<void>
  /** Bytes that are billed but that `list` does not show: old versions, where the store keeps them. */
  hiddenBytes?(): Promise<number>
  close(): Promise<void>
}

export interface StoredObject {
  key: string
  size: number
  /** When it was written, in ms since 1970, by the store's clock. */
  time: number
}

/** The store answered, and has no such object. */
export class MissingObjectError extends RefreshError {
  constructor(readonly key: string) {
    super('MISSING_OBJECT', `the vault has no object ${key}`)
  }
}

const NO_ROOM = /(storage|usage) cap|no space left|(disk|enough) space|quota|insufficient.(space|storage)/i

/** Whether a write failed because the store is full. */
export function isOutOfRoom(error: unknown): boolean {
  return isDiskFull(error) || (hasCode(error, 'B2_CAP', 'RCLONE_FAILED') && NO_ROOM.test(String(error)))
}

/** Whether this could name an object. Whatever else lies in a store is somebody else's, and is not listed. */
export function isKey(name: string): boolean {
  return name.split('/').every((part) => /^[a-z0-9_][a-z0-9_.-]*$/.test(part))
}

/** Keys can come from a vault's contents, so each is checked before it becomes a path or a URL. */
export function checkedKey(key: string): string {
  if (isKey(key)) return key
  throw new RefreshError('BAD_KEY', `${JSON.stringify(key)} cannot be the name of an object in a vault.`)
}

export function checkedPrefix(prefix: string): string {
  return prefix && `${checkedKey(prefix.replace(/\/$/, ''))}/`
}
