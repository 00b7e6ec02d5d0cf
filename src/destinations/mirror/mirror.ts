import type {FileEntry, Manifest} from '../../manifest/entry.js'
import {RefreshError, UsageError} from '../../system/errors.js'
import {sha256Of} from '../../system/ids.js'
import {waitForWriter} from '../../system/lease-lock.js'
import {baseName} from '../../system/paths.js'
import type {Backup, Destination, DestinationContext} from '../destination.js'
import {storedPathOf} from '../stand-ins.js'
import {isLeftOver} from './commit-steps.js'
import type {MirrorFiles} from './files.js'
import {incomingFolder, labelFolder, PREVIOUS_FOLDER, SAVED_CONFIG} from './layout.js'
import {labelsSaved, readLatestManifest} from './manifests.js'
import {PreviousVersions} from './previous.js'
import {MirrorWriter} from './writer.js'

export function mirrorBackup(files: MirrorFiles, {label, keepDays}: DestinationContext, manifest: Manifest): Backup {
  const copies = files.copiesOf(manifest, incomingFolder(label, manifest.header.id))
  return {
    manifest,
    async inspect() {
      const [{lost, untidy}, own, hasExpired] = await Promise.all([
        copies.inspect(),
        files.list(labelFolder(label)),
        new PreviousVersions(files, label).hasExpired(keepDays),
      ])
      const hasConfig = own.some(({path}) => baseName(path) === SAVED_CONFIG)
      return {lost, untidy: untidy || hasExpired || !hasConfig || own.some(isLeftOver)}
    },
    deliver: (deliveries, work) => copies.deliver(deliveries, work),
    async contents(entry: FileEntry) {
      const copy = await copies.read(entry)
      if (typeof copy !== 'string' && sha256Of(copy) === entry.sha256) return copy
      const fault = copy === 'missing' ? 'missing from' : 'damaged in'
      throw new RefreshError('DAMAGED_COPY', `${entry.path} is ${fault} the backup.`)
    },
  }
}

/** Plain copies, laid out the same way on a disk and on an rclone remote. */
export function openMirror(files: MirrorFiles, context: DestinationContext): Destination {
  return {
    async read(at) {
      if (at !== undefined) {
        throw new UsageError(
          `--at needs an encrypted destination; the plain folder ${files.name} holds only its latest backup.`,
          [`Replaced and deleted files are in ${files.nameAt(PREVIOUS_FOLDER)} for keep-days.`],
        )
      }
      await waitForWriter(files.lockRecords())
      const manifest = await readLatestManifest(files, context.label)
      return manifest && mirrorBackup(files, context, manifest)
    },
    begin: async (base) => new MirrorWriter(files, context, base?.manifest).start(),
    labels: () => labelsSaved(files),
    previousVersions: () => new PreviousVersions(files, context.label).list(),
    plainCopyOf: async (entry) => ({place: entry.path, size: entry.size, ...files.describe(storedPathOf(entry))}),
    close: async () => files.close?.(),
  }
}
