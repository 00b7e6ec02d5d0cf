import type {Config, Label, RuleSpec} from '../config/types.js'
import {SECTION_NAMES} from '../manifest/entry.js'
import {PASSIVE_SECTIONS, sourcesOf} from '../sections/table.js'
import {overlap} from '../system/paths.js'
import {Scratch} from '../system/scratch.js'
import type {RestoreDetails} from './restore/restore-run.js'
import {readBase} from './shared/backup-plan/base.js'
import type {ChangeList} from './shared/backup-plan/changes.js'
import {planBackup} from './shared/backup-plan/plan.js'
import {type BackupFacts, factsOf} from './shared/latest-backup.js'
import {forEachLabel, type LabelRun, type RunOptions, type RunResult} from './shared/run.js'
import {type Hindrances, historyOf, type RunHistory} from './shared/run-history.js'
import {configOrSaved, withNotices} from './shared/saved-config.js'

export interface StatusOptions extends RunOptions {
  /** Also work out what a restore would change. */
  diff?: boolean
}

export interface StatusDetails {
  /** Null if the label has never been backed up. */
  backup: BackupFacts | null
  /** What the next backup would do. */
  changes: ChangeList
  /** With `diff`: what a restore, app-config included, would do. */
  restore: Pick<RestoreDetails, 'changes' | 'unchanged'> | null
  /** Given for a label that failed, too. */
  history: RunHistory
}

async function restorePreview(
  {config, label, options, notify}: LabelRun,
  isSaved: boolean,
): Promise<StatusDetails['restore']> {
  const {restore} = await import('./restore/restore.js')
  // A restore by globs asks no package manager what it has.
  const globs = isSaved ? ['*'] : []
  const {labels} = await restore(config, {...options, labels: [label.name], dryRun: true, appConfig: true, globs})
  const [{changes = [], unchanged = 0, notices = [], error} = {}] = labels
  for (const notice of notices) if (notice.level === 'problem') notify(notice)
  if (error) notify({level: 'problem', message: error.message})
  return {changes, unchanged}
}

/** A saved config may have been altered, so no program that it names is run. Nor does it have a schedule here. */
function withoutPrograms(label: Label): Label {
  const inert = <Owner extends {rules: RuleSpec[]}>(owner: Owner): Owner => ({
    ...owner,
    rules: owner.rules.filter((rule) => rule.shell === undefined),
  })
  const {mappings, appConfigs} = label
  return {
    ...inert(label),
    mappings: mappings.map(inert),
    appConfigs: appConfigs.map(inert),
    schedule: undefined,
  }
}

function warnOfPrograms(label: Label, notify: LabelRun['notify']): void {
  const fix = 'To compare everything, give your own YAML file.'
  if (
    [label, ...label.mappings, ...label.appConfigs].some(({rules}) => rules.some((rule) => rule.shell !== undefined))
  ) {
    const message =
      'the `shell` rules of the YAML file saved in a backup are not run, so files that they decide on may show as new or gone'
    notify({level: 'warning', message, fix})
  }
  if (sourcesOf(label).length > sourcesOf(label, PASSIVE_SECTIONS).length)
    notify({
      level: 'note',
      message:
        'package lists and settings are not compared, because no program is run for the YAML file saved in a backup',
      fix,
    })
}

/** What has changed here since a label's last backup. Writes nothing there. */
async function statusOf(run: LabelRun, diff: boolean, isSaved: boolean): Promise<StatusDetails> {
  const {base, ledger} = await readBase(await run.destination())
  const scratch = new Scratch()
  const sections = isSaved ? PASSIVE_SECTIONS : SECTION_NAMES
  const problems: string[] = []
  const notify: LabelRun['notify'] = (notice) => {
    if (notice.level === 'problem' && notice.path !== undefined) problems.push(notice.path)
    run.notify(notice)
  }
  const planning = planBackup({...run, notify, destination: () => run.destination()}, base, {sections, ledger}, scratch)
  const {changes} = await planning.finally(() => scratch.remove())
  const hindrances: Hindrances = {
    isForeign: ledger?.standing === 'foreign',
    isUnsaved(path) {
      for (const {type, source} of changes) if (type !== 'directory' && overlap(source, path)) return true
      return problems.some((each) => overlap(each, path))
    },
  }
  return {
    backup: base ? factsOf(base.manifest) : null,
    changes,
    restore: diff && base ? await restorePreview(run, isSaved) : null,
    history: historyOf(run.config, run.label, hindrances),
  }
}

/** The exit code is 3 if a label has changes, no backup, or an overdue one. */
export async function status(
  configOrFile: Config | string,
  options: StatusOptions = {},
): Promise<RunResult<StatusDetails>> {
  const {config: given, isSaved, notices} = await configOrSaved(configOrFile, options, 'status')
  const config = isSaved ? {...given, labels: given.labels.map(withoutPrograms)} : given
  const {exitCode, labels}: RunResult<StatusDetails> = await forEachLabel(config, options, (run) => {
    if (isSaved) warnOfPrograms(given.labels[config.labels.indexOf(run.label)] as Label, run.notify)
    return statusOf(run, options.diff ?? false, isSaved)
  })
  for (const label of config.labels) {
    const outcome = labels.find((each) => each.label === label.name)
    if (outcome) outcome.history ??= historyOf(config, label)
  }
  const found = labels.some(
    ({backup, changes, history}) => backup === null || changes?.isEmpty === false || history?.overdue,
  )
  return withNotices({exitCode: exitCode || (found ? 3 : 0), labels}, notices)
}
