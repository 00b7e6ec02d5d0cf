import {isFromThisMachine} from '../../ledger/ledger.js'
import {inQuestion, type Prompts} from '../../system/notice.js'
import {holdersOf} from '../../system/open-files.js'
import {withTilde} from '../../system/paths.js'
import {isDatabase} from '../../system/sqlite-files.js'
import type {RestorePlan, Step} from './step.js'

/**
 * A program that has a database open would go on writing to the file that was replaced, and its journal could corrupt
 * the new one. So it is always named, and is replaced only if that is asked for, as by restoring this machine's own backup.
 */
export async function spareOpenDatabases(
  plan: RestorePlan,
  options: {overwrite?: boolean; dryRun?: boolean; prompts?: Prompts; signal?: AbortSignal},
): Promise<void> {
  const {overwrite, dryRun, prompts, signal} = options
  const withSidecars = new Set(plan.leaves.flatMap(({makesWayFor}) => makesWayFor ?? []))
  const isAtStake = (step: Step): boolean =>
    step.action === 'replace' &&
    step.before?.type === 'file' &&
    (withSidecars.has(step) || isDatabase(step.target) || (step.entry?.type === 'file' && step.entry.kind === 'sqlite'))
  const databases = plan.leaves.filter(isAtStake)
  const holders = await holdersOf(
    databases.map(({target}) => target),
    signal,
  )
  for (const step of databases.filter(({target}) => holders.has(target))) {
    const {part, target: path} = step
    const inUse = `this database is open in ${holders.get(path)}`
    const question = `${inQuestion(withTilde(path))}: ${inUse}. Replace it all the same?`
    if (
      overwrite ||
      (prompts && !dryRun ? await prompts.confirm(question, false) : isFromThisMachine(part.backup.manifest))
    ) {
      const message = `${inUse}, and ${dryRun ? 'would be' : 'is'} replaced all the same`
      const fix = 'Close that program now: it does not see the restored database, and what it writes is lost.'
      part.run.notify({level: 'warning', path, message, fix})
      continue
    }
    step.action = 'keep'
    const fix = 'Close that program, then run the restore again.'
    part.run.notify({level: 'problem', path, message: `not restored: ${inUse}`, fix})
  }
  if (holders.size > 0) plan.leaves = plan.leaves.filter(({makesWayFor}) => makesWayFor?.action !== 'keep')
}
