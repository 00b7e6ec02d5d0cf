// A snapshot's own object: the manifest's header, and where the parts with its entries are.
import type {ManifestHeader} from '../../../manifest/entry.js'
import {isJsonObject, type JsonObject, parseManifest} from '../../../manifest/format.js'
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

export interface Head extends HeadDocument {
  name: string
  header: ManifestHeader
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
  return {name, header, manifest, files, bytes, parts}
}

export async function writeHead(objects: Objects, name: string, head: HeadDocument): Promise<void> {
  const {manifest, files, bytes, parts} = head
  await objects.write(name, encodeDocument({manifest, files, bytes, parts}))
}

export function objectsOf(parts: readonly Part[]): string[] {
  return [...new Set(parts.map((part) => part.object))]
}
