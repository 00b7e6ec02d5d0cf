import {UsageError} from '../../system/errors.js'
import type {Destination, DestinationContext} from '../destination.js'
import {DiskFiles} from '../mirror/disk/files.js'
import {readManifest} from '../mirror/manifests.js'
import {MirrorBackup} from '../mirror/mirror.js'
import {onlyForReading} from './repacked.js'
import {MANIFEST_PLACE} from './unpacked-folder.js'

/** A label's folder out of a zip. Its copies lie as a mirror's do, and only the manifest is elsewhere. */
export function openUnpacked(folder: string, context: DestinationContext): Destination {
  const files = new DiskFiles(folder)
  return {
    async read(at) {
      if (at !== undefined)
        throw new UsageError(`--at needs an encrypted destination; the unpacked zip ${folder} holds only one backup.`)
      const manifest = await readManifest(files, MANIFEST_PLACE)
      return manifest?.header.label === context.label ? new MirrorBackup(files, context, {manifest}) : undefined
    },
    begin: () => Promise.reject(onlyForReading(folder, 'an unpacked zip')),
    async labels() {
      const manifest = await readManifest(files, MANIFEST_PLACE)
      return manifest ? [manifest.header.label] : []
    },
    async close() {},
  }
}
