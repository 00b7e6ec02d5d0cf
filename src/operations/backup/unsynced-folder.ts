import {mayBeSyncedFolderOf} from '../../catalogue/synced-folders.js'
import {statIfPresent} from '../../system/disk.js'
import {RefreshError} from '../../system/errors.js'
import {withTilde} from '../../system/paths.js'
import type {LabelRun} from '../shared/run.js'

/** A ~/Dropbox that a backup makes is an ordinary folder, which its owner would take for one that is uploaded. */
export async function warnOfNewSyncedFolder({notify, options}: LabelRun, path: string, dryRun: boolean): Promise<void> {
  const folder = statIfPresent(path) ? undefined : mayBeSyncedFolderOf(path)
  if (!folder || statIfPresent(folder.root)) return
  const {service, root} = folder
  const trouble = `${service} does not seem to be set up here, and nothing will upload the backup`
  const fix = `Set up ${service} first, or choose another \`destination\` in the YAML file.`
  const question = `${withTilde(root)} does not exist: ${trouble}.\nCreate it as an ordinary folder?`
  if (!dryRun && (await options.prompts?.confirm(question, true)) === false)
    throw new RefreshError('DECLINED', 'Nothing was written.', [fix])
  const what = dryRun ? 'does not exist, and would be created' : 'did not exist, and is created'
  notify({level: 'warning', path: root, message: `${what} as an ordinary folder: ${trouble}`, fix})
}
