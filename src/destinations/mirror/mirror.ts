import {statIfPresent} from '../../system/disk.js'
import {RefreshError, UsageError} from '../../system/errors.js'
import {waitForLock} from '../../system/lock.js'
import {childPath} from '../../system/paths.js'
import {RealFolders} from '../../system/real-folders.js'
import type {Destination, DestinationContext} from '../destination.js'
import {LOCKS_FOLDER} from './layout.js'
import {labelsSaved, readLatestManifest} from './manifests.js'
import {MirrorBackup} from './reader.js'
import {beginWriting} from './writer.js'

function checkRoot(root: string): void {
  if (statIfPresent(root)?.isDirectory() === false) {
    throw new RefreshError('NOT_A_FOLDER', `The destination ${root} is a file, not a folder.`, [
      'Choose another path; or, for a zip, write: destination: {type: zip, path: ...}',
    ])
  }
  if (statIfPresent(childPath(root, 'vault.age'))) {
    throw new RefreshError(
      'IS_A_VAULT',
      `${root} holds an encrypted vault, but the YAML file calls it a plain folder.`,
      ['Write: destination: {type: folder, path: ..., encrypt: true}'],
    )
  }
}

/** Plain copies in a folder. */
export async function openMirror(root: string, context: DestinationContext): Promise<Destination> {
  checkRoot(root)
  return {
    async read(at) {
      if (at !== undefined) {
        throw new UsageError(
          `--at needs an encrypted destination; the plain folder ${root} holds only its latest backup.`,
          [`Replaced and deleted files are in ${root}/_refresh/previous for keep-days.`],
        )
      }
      if (new RealFolders(root).check(LOCKS_FOLDER)) await waitForLock(childPath(root, LOCKS_FOLDER), root)
      const manifest = readLatestManifest(root, context.label)
      return manifest && new MirrorBackup(root, context, manifest)
    },
    begin: (base) => beginWriting(root, context, base?.manifest),
    labels: async () => labelsSaved(root),
    async close() {},
  }
}
