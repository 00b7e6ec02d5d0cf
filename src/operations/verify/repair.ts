import type {Backup} from '../../destinations/destination.js'
import type {Ledger} from '../../ledger/ledger.js'
import {Scratch} from '../../system/scratch.js'
import {applyBackup} from '../shared/backup-plan/apply.js'
import type {PendingFile} from '../shared/backup-plan/pending-file.js'
import {type BackupPlan, planBackup} from '../shared/backup-plan/plan.js'
import type {LabelRun} from '../shared/run.js'

/** A plan that stores these files and leaves every other entry, and the backup's time and machine, as they are. */
function narrowed(plan: BackupPlan, backup: Backup, jobs: readonly PendingFile[]): BackupPlan {
  const {entries} = backup.manifest
  const indexes = new Map(entries.map((entry, index) => [entry.path, index]))
  const toStore = jobs.map((job) => Object.assign(job, {index: indexes.get(job.path) as number, repair: true}))
  return {
    ...plan,
    entries: [...entries],
    stamps: [...(plan.ledger as Ledger).stamps],
    failed: [],
    toStore,
    leaving: new Set(),
    edited: false,
    repairing: true,
  }
}

/** Stores these files again from their sources. Gives the paths that could not be repaired, each with why. */
export async function repairBackup(
  run: LabelRun,
  backup: Backup,
  paths: readonly string[],
): Promise<Map<string, string>> {
  const {manifest} = backup
  const lost = new Set(paths)
  const {untidy} = await backup.inspect()
  const unrepaired = new Map(paths.map((path) => [path, 'this machine does not have that file']))
  if (paths.length === 0 && !untidy) return unrepaired
  const scratch = new Scratch()
  try {
    // What the scan says of other files is the next backup's business.
    const quiet: LabelRun = {
      config: run.config,
      label: run.label,
      options: run.options,
      notify() {},
      destination: () => run.destination(),
    }
    const plan = await planBackup(quiet, backup, {lost}, scratch)
    const jobs = plan.toStore.filter((job) => lost.has(job.path))
    const repair = narrowed(plan, backup, jobs)
    await applyBackup(run, await run.destination(), repair)
    for (const {path, index} of repair.toStore) {
      const [before, after] = [manifest.entries[index], repair.entries[index]]
      if (after === before) unrepaired.set(path, 'its source cannot be read')
      else unrepaired.delete(path)
      if (before?.type === 'file' && after?.type === 'file' && before.sha256 !== after.sha256) {
        run.notify({
          level: 'warning',
          path,
          message: 'its source has changed since the backup, so the present version was stored',
        })
      }
    }
    return unrepaired
  } finally {
    scratch.remove()
  }
}
