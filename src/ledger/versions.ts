import type {Entry, FileEntry} from '../manifest/entry.js'
import type {Attributes} from '../system/attribute-set.js'
import {sha256Of} from '../system/ids.js'
import {nameToBytes} from '../system/names.js'
import {childPath, pathBelow, withoutTilde} from '../system/paths.js'

const VERSION_BYTES = 16

export const versionOfContent = (sha256: string): string => sha256.slice(0, VERSION_BYTES * 2)
export const versionOfLink = (target: string): string => versionOfContent(sha256Of(nameToBytes(`link\0${target}`)))
export const FOLDER_VERSION = 'f'.repeat(VERSION_BYTES * 2)

/** Of a file that was not read, as it is known to differ, or could not be. */
export const UNREAD_VERSION = 'unread'
/** In the ledger, for a source that has been had, in a version that is no ancestor of the backup's. */
export const UNKNOWN_VERSION = '0'.repeat(VERSION_BYTES * 2)

/** Of something with extended attributes, given its version without them. */
export function withAttributes(version: string, attributes: Attributes): string {
  return attributes === undefined ? version : versionOfContent(sha256Of(version + attributes))
}

export function versionOf(entry: Entry): string {
  if (entry.type === 'file') return withAttributes(versionOfContent(entry.sha256), entry.attributes)
  return withAttributes(entry.type === 'symlink' ? versionOfLink(entry.target) : FOLDER_VERSION, entry.attributes)
}

/** A generated file must not share a key with a real one at the place that it describes. */
const GENERATED = '\0'

/** An entry's source path, with `~`. Editing `to`, or moving a mapping, leaves it as it is. */
export function keyOf(entry: Pick<Entry, 'origin' | 'path'> & {kind?: FileEntry['kind']}): string {
  const {origin, path, kind} = entry
  const source = childPath(origin.from, pathBelow(origin.to, path) ?? '')
  return kind === 'generated' ? `${source}${GENERATED}${path === origin.to ? path : ''}` : source
}

/** Absolute, unless the key is of something that has no place, such as a package list. */
export function pathOfKey(key: string): string {
  return withoutTilde(key.split(GENERATED)[0] as string)
}
