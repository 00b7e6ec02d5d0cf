// vault.age says which format a vault is in, and vouches for key.age, which a machine that knows the key never opens:
// without that, backups could go on for years into a vault that no new machine can unlock.
import {RefreshError} from '../../../system/errors.js'
import {sha256Of} from '../../../system/ids.js'
import {decodeDocument, encodeDocument} from '../objects/compression.js'
import {asFault, download, ObjectFault, sealObject} from '../objects/envelope.js'
import type {VaultLocation} from '../objects/location.js'
import {copiesOf, MARKER, WRAPPED_KEY} from '../objects/names.js'
import type {Objects} from '../objects/objects.js'

const FORMAT = 'computer-refresh-vault'
const VERSION = 1
const KEY_FIX = 'Write it anew from this machine, which has the key: computer-refresh key passwd CONFIG'

/** Whether the run that made the vault was killed before it wrote the marker. */
export function isUnfinished(location: VaultLocation): boolean {
  return !location.has(MARKER) && location.ids('packs').length === 0 && location.ids('parts').length === 0
}

/** The good and the bad copies of key.age. */
async function sortWrappedKeys(
  location: VaultLocation,
  sha256: unknown,
): Promise<{good?: Buffer; faults: ObjectFault[]}> {
  const copies = copiesOf(WRAPPED_KEY)
  const files = await Promise.all(copies.map((copy) => download(location.store, copy).catch(asFault)))
  const isGood = (file: Buffer | ObjectFault): file is Buffer => Buffer.isBuffer(file) && sha256Of(file) === sha256
  const faults = files.flatMap((file, index) => {
    if (isGood(file)) return []
    return file instanceof ObjectFault ? file : new ObjectFault(copies[index] as string, 'damaged', 'was altered')
  })
  return {good: files.find(isGood), faults}
}

/** Tells this listing of key.age from any other, so that it is read again only when it has changed. */
function listedAs(location: VaultLocation, sha256: unknown): string {
  return JSON.stringify([sha256, ...copiesOf(WRAPPED_KEY).map((copy) => location.listing.get(copy))])
}

/** Refuses a newer format, and reports what would keep a new machine out. `reread` trusts nothing remembered. */
export async function checkMarker(objects: Objects, reread = false): Promise<void> {
  const {location} = objects
  if (isUnfinished(location)) return
  const complain = (message: string): void => objects.reportOnce({level: 'problem', message, fix: KEY_FIX})
  const body = await (reread ? objects.check(MARKER, true) : Promise.resolve())
    .then(() => objects.read(MARKER))
    .catch(asFault)
  if (body instanceof ObjectFault) return complain(`${body.message}, so its passphrase cannot be relied on`)
  const {format, version, wrappedKey} = decodeDocument(body)
  if (format !== FORMAT || version !== VERSION) {
    throw new RefreshError(
      'NEWER_FORMAT',
      `${location.name} is in vault format version ${version}, written by a newer computer-refresh; this one reads version ${VERSION}.`,
      ['Upgrade computer-refresh, then run this again.'],
    )
  }
  if (wrappedKey === null || (!reread && location.memory.goodKeyListing === listedAs(location, wrappedKey))) return
  const {good, faults} = await sortWrappedKeys(location, wrappedKey)
  location.remember({goodKeyListing: faults.length === 0 ? listedAs(location, wrappedKey) : undefined})
  if (good) for (const fault of faults) objects.reportHarmless(fault)
  else complain(`${faults[0]?.message}, as is its spare: the passphrase no longer opens this vault on a new machine`)
}

export async function mendWrappedKey(objects: Objects): Promise<void> {
  const body = await objects.read(MARKER).catch(asFault)
  if (body instanceof ObjectFault) return
  const {good, faults} = await sortWrappedKeys(objects.location, decodeDocument(body).wrappedKey)
  if (good) for (const {object} of faults) await objects.location.store.write(object, good)
}

/**
 * Writes key.age, if there is one, and the marker. One copy is replaced at a time, with the marker between them, so
 * that after a kill the old passphrase or the new one opens the vault, and the marker tells which copy to mend.
 */
export async function writeKeyObjects({location, key}: Objects, wrapped: Uint8Array | undefined): Promise<void> {
  const document = {format: FORMAT, version: VERSION, wrappedKey: wrapped ? sha256Of(wrapped) : null}
  const marker = await sealObject(key, MARKER, encodeDocument(document))
  const [original, spare] = copiesOf(WRAPPED_KEY) as [string, string]
  if (wrapped) await location.store.write(original, wrapped)
  for (const copy of copiesOf(MARKER)) await location.store.write(copy, marker)
  if (wrapped) await location.store.write(spare, wrapped)
  await location.relist()
  location.remember({goodKeyListing: listedAs(location, document.wrappedKey)})
}
