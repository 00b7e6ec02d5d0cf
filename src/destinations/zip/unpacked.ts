import type {Manifest} from '../../manifest/entry.js'
import {UnsafeManifestError} from '../../manifest/reader.js'
import {errorCode, UsageError} from '../../system/errors.js'
import type {Destination, DestinationContext} from '../destination.js'
import {DiskFiles} from '../mirror/disk/files.js'
import {idAt, readManifest, unlessDamage} from '../mirror/manifests.js'
import {MirrorBackup} from '../mirror/mirror.js'
import {onlyForReading} from './repacked.js'
import {MANIFEST_PLACE, SPARE_PLACE} from './unpacked-folder.js'

/** Only the id tells that a spare is not an old one, which a release that knows none has carried along. */
async function manifestIn(files: DiskFiles, onSpare?: () => void): Promise<Manifest | undefined> {
  try {
    return await readManifest(files, MANIFEST_PLACE)
  } catch (error) {
    if (errorCode(error) !== 'DAMAGED_MANIFEST' || error instanceof UnsafeManifestError) throw error
    const spare = await readManifest(files, SPARE_PLACE).catch(unlessDamage)
    if (!spare || spare.header.id !== (await idAt(files, MANIFEST_PLACE))) throw error
    onSpare?.()
    return spare
  }
}

/** A label's folder out of a zip. Its copies lie as a mirror's do, and only the manifest is elsewhere. */
export function openUnpacked(folder: string, context: DestinationContext): Destination {
  const files = new DiskFiles(folder)
  return {
    async read(at) {
      if (at !== undefined)
        throw new UsageError(`--at needs an encrypted destination; the unpacked zip ${folder} holds only one backup.`)
      const message = 'the manifest is damaged, so its spare is used'
      const warn = (): void => context.notify({level: 'warning', path: files.nameAt(MANIFEST_PLACE), message})
      const manifest = await manifestIn(files, warn)
      return manifest?.header.label === context.label ? new MirrorBackup(files, context, {manifest}) : undefined
    },
    begin: () => Promise.reject(onlyForReading(folder, 'an unpacked zip')),
    async labels() {
      const manifest = await manifestIn(files)
      return manifest ? [manifest.header.label] : []
    },
    async close() {},
  }
}
