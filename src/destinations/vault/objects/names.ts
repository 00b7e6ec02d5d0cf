// What a vault's objects are called. docs/vault-format.md describes each kind.
import {randomId} from '../../../system/ids.js'

export const MARKER = 'vault.age'
export const WRAPPED_KEY = 'key.age'
const SPARE = 'spare/'

export type Kind = 'packs' | 'index' | 'parts' | 'locks'

export const newObjectId = (): string => randomId(16)
export const isObjectId = (id: unknown): id is string => typeof id === 'string' && /^[0-9a-f]{32}$/.test(id)
export const objectName = (kind: Kind, id: string): string => `${kind}/${id}`

/** Whatever else lies among a vault's objects is somebody else's, and is never removed. */
export function idOf(kind: Kind, name: string): string | undefined {
  const id = name.slice(kind.length + 1)
  return name === objectName(kind, id) && isObjectId(id) ? id : undefined
}

export function originalOf(copy: string): string {
  return copy.startsWith(SPARE) ? copy.slice(SPARE.length) : copy
}

/** Where an object is stored. Those without which many files would be lost are stored twice. */
export function copiesOf(name: string): string[] {
  return /^(packs|index|locks)\//.test(name) ? [name] : [name, SPARE + name]
}

/** A sync service adds to the name of a file or of a folder, before or after its ending. */
const CONFLICTED_KEY_OBJECT = /^(spare)?(?:(?<=spare)[^/]*\/)?(key|vault)(?:[ ._-][^/]*)?\.age[^/]*$/
const CONFLICTED_OBJECT =
  /^(spare)?(?:(?<=spare)[^/]*\/)?(packs|index|parts|snapshots)[^/]*\/([0-9a-f]{32}|[0-9a-f]{16}-\d{10}-[0-9a-f]{8}-\d{6}-[0-9a-f]{24})(?:[ ._(-][^/]*)?$/

/** Where this file belongs, if it is a sync service's conflicted copy of one of the vault's objects. */
export function copiedObjectOf(path: string): string | undefined {
  const [, spare, kind, id] = CONFLICTED_OBJECT.exec(path) ?? CONFLICTED_KEY_OBJECT.exec(path) ?? []
  if (kind === undefined) return undefined
  const copy = (spare ? SPARE : '') + (id === undefined ? `${kind}.age` : `${kind}/${id}`)
  return copy === path ? undefined : copy
}

/** Whether this object shows that a vault is here, readable or not. */
export function isSignOfVault(copy: string): boolean {
  const name = originalOf(copy)
  return name === MARKER || name === WRAPPED_KEY || /^(packs|index|parts|snapshots)\/[0-9a-f]{16}/.test(name)
}
