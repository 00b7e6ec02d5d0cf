import type {DestinationSpec} from '../config/types.js'
import {refuseIfClosedByOwner} from '../system/other-owner.js'
import {mayWriteIn} from '../system/sudo.js'
import {isEncrypted, localPathOf} from './address.js'
import type {Destination, DestinationContext} from './destination.js'
import {unpackedFolderOf} from './zip/unpacked-folder.js'

/** Each kind is loaded only when a label uses it. */
export async function openDestination(spec: DestinationSpec, context: DestinationContext): Promise<Destination> {
  mayWriteIn(localPathOf(spec))
  refuseIfClosedByOwner(localPathOf(spec))
  const unpacked = 'path' in spec && !isEncrypted(spec) && unpackedFolderOf(spec.path, context.label)
  if (unpacked) return (await import('./zip/unpacked.js')).openUnpacked(unpacked, context)
  if (spec.type === 'zip') return (await import('./zip/zip.js')).openZip(spec.path, context)
  if (spec.type === 'b2' || isEncrypted(spec)) return (await import('./vault/vault.js')).openVault(spec, context)
  if (spec.type === 'rclone') return (await import('./mirror/rclone/files.js')).openRcloneMirror(spec, context)
  return (await import('./mirror/disk/files.js')).openDiskMirror(spec.path, context)
}
