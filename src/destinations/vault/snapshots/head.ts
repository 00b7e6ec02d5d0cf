// A snapshot's own object: the manifest's header, and where the parts with its entries are.
import type {ManifestHeader} from '../../../manifest/entry.js'
import {isJsonObject, type JsonObject} from '../../../manifest/format.js'
import {parseManifest} from '../../../manifest/reader.js'
import {type ClockReading, isTime} from '../../keep-days.js'
import {decodeDocument, encodeDocument, isCount} from '../objects/compression.js'
import {ObjectFault} from '../objects/envelope.js'
import {idOf} from '../objects/names.js'
import type {Objects} from '../objects/objects.js'

export interface Part {
  /** The object under parts/, and the stretch of its body that is this part, compressed. */
  object: string
  start: number
  length: number
  entries: number
  /** Of its text, shortened. A later snapshot that has the same text shares the part. */
  digest: string
}

export interface HeadDocument {
  /** The first line of the manifest. */
  manifest: JsonObject
  files: number
  bytes: number
  parts: Part[]
}

/** Where a snapshot stands among the others. It is a member of `manifest`, which every version's prune copies whole. */
export interface Descent {
  /** The keys of its nearest ancestors. */
  follows: string[]
  /** The keys of snapshots that could not be read whole, and that a backup went on without. */
  passedOver: string[]
  /** When and where it was written. A repair keeps the header's own time and machine. */
  written: ClockReading
}

export interface Head extends HeadDocument {
  name: string
  header: ManifestHeader
  /** Absent from the snapshots of early versions. */
  descent?: Descent
}

function isDescent(value: unknown): value is Descent {
  if (!isJsonObject(value) || !isJsonObject(value.written)) return false
  const isKeys = (keys: unknown): boolean => Array.isArray(keys) && keys.every((key) => typeof key === 'string')
  const {time, machine} = value.written
  return isKeys(value.follows) && isKeys(value.passedOver) && isTime(time) && typeof machine === 'string'
}

function isPart(value: unknown): value is Part {
  if (!isJsonObject(value) || typeof value.object !== 'string' || !idOf('parts', value.object)) return false
  return isCount(value.start) && isCount(value.length) && isCount(value.entries) && typeof value.digest === 'string'
}

/** Throws ObjectFault. */
export async function readHead(objects: Objects, name: string): Promise<Head> {
  const {manifest, files, bytes, parts} = decodeDocument(await objects.read(name))
  if (!isJsonObject(manifest) || !isCount(files) || !isCount(bytes) || !Array.isArray(parts) || !parts.every(isPart)) {
    throw new ObjectFault(name, 'damaged', 'is not a snapshot')
  }
  const {header} = parseManifest(JSON.stringify({...manifest, entries: 0}), `${objects.location.name}/${name}`)
  const descent = isDescent(manifest.descent) ? manifest.descent : undefined
  return {name, header, descent, manifest, files, bytes, parts}
}

export async function writeHead(objects: Objects, name: string, head: HeadDocument): Promise<void> {
  const {manifest, files, bytes, parts} = head
  await objects.write(name, encodeDocument({manifest, files, bytes, parts}))
}

export function objectsOf(parts: readonly Part[]): string[] {
  return [...new Set(parts.map((part) => part.object))]
}
