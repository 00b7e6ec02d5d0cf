import {localPathOf, nameOf} from '../../destinations/address.js'
import type {Backup} from '../../destinations/destination.js'
import {isFromThisMachine} from '../../ledger/ledger.js'
import type {Manifest, ManifestHeader} from '../../manifest/entry.js'
import {statIfPresent} from '../../system/disk.js'
import {RefreshError} from '../../system/errors.js'
import type {Notify} from '../../system/notice.js'
import type {LabelRun} from './run.js'

/** When and where a backup was made. */
export interface BackupFacts {
  time: string
  machine: string
  thisMachine: boolean
}

export function factsOf(manifest: Manifest): BackupFacts {
  return {time: manifest.header.time, machine: manifest.header.machine.name, thisMachine: isFromThisMachine(manifest)}
}

export async function noBackupError(run: LabelRun): Promise<RefreshError> {
  const {destination, name} = run.label
  const path = localPathOf(destination)
  const others = await (await run.destination()).labels()
  const isAbsent = path !== undefined && !statIfPresent(path)
  const hint = isAbsent
    ? 'That path does not exist. Is the drive connected, and the folder synced?'
    : others.length > 0
      ? `It has backups of: ${others.join(', ')}. Has the label been renamed?`
      : 'Check the `destination` in the YAML file.'
  return new RefreshError('NO_BACKUP', `${nameOf(destination)} holds no finished backup of "${name}".`, [
    hint,
    'To make one, on the machine that has the files: computer-refresh backup',
  ])
}

export async function latestBackup(run: LabelRun, at?: string): Promise<Backup> {
  const backup = await (await run.destination()).read(at)
  if (!backup) throw await noBackupError(run)
  return backup
}

/** Names again what the run that made this backup could not save. */
export function warnOfUnsaved({unsaved = []}: ManifestHeader, notify: Notify): void {
  const message = 'the last backup could not save this, so the backup has an earlier copy of it, or none'
  for (const {path} of unsaved) notify({level: 'warning', path, message})
}
