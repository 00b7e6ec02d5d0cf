import type {Config} from '../config/types.js'
import {Scratch} from '../system/scratch.js'
import type {Change} from './backup/compare.js'
import {planBackup} from './backup/plan.js'
import {type BackupFacts, factsOf} from './latest-backup.js'
import type {RestoreDetails} from './restore/restoration.js'
import {configOf, forEachLabel, type LabelRun, type RunOptions, type RunResult} from './run.js'
import {historyOf, type RunHistory} from './schedule/history.js'

export interface StatusOptions extends RunOptions {
  /** Also work out what a restore would change. */
  diff?: boolean
}

export interface StatusDetails {
  /** Null if the label has never been backed up. */
  backup: BackupFacts | null
  /** What the next backup would do. */
  changes: Change[]
  /** With `diff`: what a restore, app-config included, would do. */
  restore: Pick<RestoreDetails, 'changes' | 'unchanged'> | null
  /** Given for a label that failed, too. */
  history: RunHistory
}

async function restorePreview({config, label, options, notify}: LabelRun): Promise<StatusDetails['restore']> {
  const {restore} = await import('./restore/restore.js')
  const {labels} = await restore(config, {...options, labels: [label.name], dryRun: true, appConfig: true})
  const [{changes = [], unchanged = 0, notices = [], error} = {}] = labels
  for (const notice of notices) if (notice.level === 'problem') notify(notice)
  if (error) notify({level: 'problem', message: error.message})
  return {changes, unchanged}
}

/** What has changed here since a label's last backup. Writes nothing there. */
export async function statusOf(run: LabelRun, diff = false): Promise<Omit<StatusDetails, 'history'>> {
  const base = await (await run.destination()).read()
  const scratch = new Scratch()
  const {changes} = await planBackup(run, base, {}, scratch).finally(() => scratch.remove())
  return {
    backup: base ? factsOf(base.manifest) : null,
    changes,
    restore: diff && base ? await restorePreview(run) : null,
  }
}

/** The exit code is 3 if a label has changes, no backup, or an overdue one. */
export async function status(
  configOrFile: Config | string,
  options: StatusOptions = {},
): Promise<RunResult<StatusDetails>> {
  const config = await configOf(configOrFile)
  const {exitCode, labels}: RunResult<StatusDetails> = await forEachLabel(config, options, (run) =>
    statusOf(run, options.diff),
  )
  for (const label of config.labels) {
    const outcome = labels.find((each) => each.label === label.name)
    if (outcome) outcome.history = await historyOf(config, label)
  }
  const found = labels.some(({backup, changes, history}) => backup === null || changes?.length || history?.overdue)
  return {exitCode: exitCode || (found ? 3 : 0), labels}
}
