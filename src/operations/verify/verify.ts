import type {Config} from '../../config/types.js'
import {isFileEntry} from '../../manifest/entry.js'
import {UsageError} from '../../system/errors.js'
import {withDestinationLock} from '../shared/destination-lock.js'
import type {Fault} from '../shared/faults.js'
import {findFaults} from '../shared/faults.js'
import {type BackupFacts, factsOf, latestBackup, warnOfUnsaved} from '../shared/latest-backup.js'
import {forEachLabel, type LabelRun, type RunOptions, type RunResult} from '../shared/run.js'
import {configOrSaved, withNotices} from '../shared/saved-config.js'

export interface VerifyOptions extends RunOptions {
  /** Store missing and damaged files again, from their sources. */
  repair?: boolean
}

export interface VerifyDetails {
  backup: BackupFacts
  files: number
  bytes: number
  faults: Fault[]
}

async function verifyLabel(run: LabelRun, repair: boolean): Promise<VerifyDetails> {
  const backup = await latestBackup(run)
  const files = backup.manifest.entries.filter(isFileEntry)
  warnOfUnsaved(backup.manifest.header, run.notify)
  const faults = await findFaults(run, backup)
  const unrepaired = repair
    ? await (await import('./repair.js')).repairBackup(
        run,
        backup,
        faults.map((fault) => fault.path),
      )
    : undefined
  for (const fault of faults) {
    const why = unrepaired?.get(fault.path)
    fault.repaired = unrepaired !== undefined && why === undefined
    if (fault.repaired) continue
    const fix = why === undefined ? 'To copy it again from this machine: computer-refresh verify --repair' : undefined
    run.notify({
      level: 'problem',
      path: fault.path,
      message: `${fault.fault}: ${fault.reason}${why ? `; not repaired, as ${why}` : ''}`,
      fix,
    })
  }
  return {
    backup: factsOf(backup.manifest),
    files: files.length,
    bytes: files.reduce((sum, file) => sum + file.size, 0),
    faults,
  }
}

export async function verify(
  configOrFile: Config | string,
  options: VerifyOptions = {},
): Promise<RunResult<VerifyDetails>> {
  const {config, isSaved, notices} = await configOrSaved(configOrFile, options, 'verify')
  if (isSaved && options.repair) {
    throw new UsageError('--repair copies files from this machine, so it needs your own YAML file, not a saved one.', [
      'Give that in place of the backup: computer-refresh verify CONFIG --repair',
    ])
  }
  const result = await forEachLabel(config, options, (run) =>
    withDestinationLock(run, () => verifyLabel(run, options.repair ?? false)),
  )
  return withNotices(result, notices)
}
