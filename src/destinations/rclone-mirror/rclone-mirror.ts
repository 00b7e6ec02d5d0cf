import {UsageError} from '../../system/errors.js'
import type {Destination, DestinationContext} from '../destination.js'
import {PREVIOUS_FOLDER} from '../mirror/layout.js'
import {type RcloneSpec, Remote} from '../rclone/remote.js'
import {inLanes} from './lanes.js'
import {waitForWriter} from './lock.js'
import {hasManifest, labelsStarted, readLatestManifest} from './manifests.js'
import {RemoteBackup} from './reader.js'
import {RemoteWriter} from './writer.js'

/** Plain copies on an rclone remote, laid out as in a folder. */
export async function openRcloneMirror(spec: RcloneSpec, context: DestinationContext): Promise<Destination> {
  const remote = new Remote(spec, context.signal)
  return {
    async read(at) {
      if (at !== undefined) {
        throw new UsageError(`--at needs an encrypted destination; ${remote.name} holds only its latest backup.`, [
          `Replaced and deleted files are in ${remote.nameAt(PREVIOUS_FOLDER)} for keep-days.`,
        ])
      }
      await waitForWriter(remote)
      const manifest = await readLatestManifest(remote, context.label)
      return manifest && new RemoteBackup(remote, context, manifest)
    },
    async begin(base) {
      const writer = new RemoteWriter(remote, context, base?.manifest)
      await writer.start().catch(async (error: unknown) => {
        await writer.close()
        throw error
      })
      return writer
    },
    async labels() {
      const started = await labelsStarted(remote)
      const saved = await inLanes(started, (label) => hasManifest(remote, label))
      return started.filter((_, index) => saved[index])
    },
    close: () => remote.close(),
  }
}
