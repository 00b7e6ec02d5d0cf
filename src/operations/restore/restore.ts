import type {Config, Label} from '../../config/types.js'
import {isWhole} from '../../mappings/roots.js'
import {isWanted, takesLists} from '../../sections/section.js'
import {folderSourcesOf, SECTIONS} from '../../sections/table.js'
import {isDiskFull, RefreshError, toFailure, UsageError} from '../../system/errors.js'
import {inQuestion, type Notice} from '../../system/notice.js'
import {withTilde} from '../../system/paths.js'
import {watchForFullState} from '../../system/state.js'
import {DestinationLocks} from '../shared/destination-lock.js'
import {EntryGlobs} from '../shared/entry-globs.js'
import {lockRestores} from '../shared/journal/folder.js'
import {JournalWriter} from '../shared/journal/journal.js'
import {leftNoTrace, readJournal} from '../shared/journal/read.js'
import {tidyJournals} from '../shared/journal/tidy.js'
import {exitCodeOf, OpenLabel, type RunResult, selectLabels} from '../shared/run.js'
import {configOrSaved} from '../shared/saved-config.js'
import type {InstallResult} from '../shared/todo/install.js'
import type {RebuildAdvice} from '../shared/todo/records.js'
import {configToGoOnWith, type GoOn} from './go-on.js'
import {backupToRestore, LabelRestore} from './label-restore.js'
import {type CommandOptions, type RestoreDetails, type RestoreOptions, RestoreRun} from './restore-run.js'
import {installAndListAfter} from './todo-list.js'
import {unmatchedGlobs, unmatchedNotice} from './unmatched-globs.js'

export type RestoreResult = RunResult<RestoreDetails> &
  Omit<InstallResult, 'isInterrupted'> & {
    dryRun: boolean
    /** What concerns no one label. */
    notices: Notice[]
    /** For `undo`; absent if nothing was changed. */
    undoId?: string
    /** After a whole restore in place, as is `todo`, which has these too. */
    rebuild: RebuildAdvice[]
    /** After a whole restore by saved configs. */
    goOn?: GoOn
  }

/** A config that came out of a backup could name any place, so its owner sees the places first. */
async function confirmSavedConfig(parts: readonly LabelRestore[], options: RestoreOptions): Promise<void> {
  const sources = parts.flatMap((part) => folderSourcesOf(part.label))
  const places = sources.flatMap(({spec}) =>
    'patterns' in spec ? [...spec.files, ...spec.patterns].map((name) => `${withTilde(spec.from)}/${name}`) : [],
  )
  const wholes = sources
    .filter(({spec}) => ('patterns' in spec ? isWhole(spec) : options.appConfig || options.repos))
    .map(({spec}) => `${withTilde(spec.from)}/`)
  const list = [...new Set([...wholes, ...places])].map((place) => `  ${inQuestion(place)}`)
  const heading = 'The YAML file saved in this backup would write to:'
  if (await options.prompts?.confirm(`${heading}\n${list.join('\n')}\nGo on?`, false)) return
  if (options.prompts) throw new RefreshError('DECLINED', 'Nothing was restored.')
  throw new RefreshError('UNCONFIRMED', `Nothing was restored, as there is no terminal to ask on. ${heading}`, [
    ...list,
    'If that is right, add --yes.',
  ])
}

/** A restore that stops for want of room would leave the machine both full and half moved, so it is taken back. */
async function rollBack(journal: JournalWriter, error: unknown, notices: Notice[]): Promise<RefreshError> {
  const written = journal.isStarted ? readJournal(journal.folder) : undefined
  const {takeBack} = await import('../shared/journal/take-back.js')
  const date = Math.max(Date.now(), journal.earliestDate)
  // What it wrote has only just been read from the backup, and its room is needed.
  const reverted = written && (await takeBack(written, {notify: (notice) => notices.push(notice), discard: true, date}))
  const state = reverted?.failed.length
    ? 'Run `computer-refresh undo` to take back the rest.'
    : journal.isGivenUp
      ? 'There was no room for a journal either, so any new files that it wrote are still there.'
      : `${written ? 'The restore was taken back' : 'Nothing was written'}, so everything is as it was.`
  const {message} = toFailure(error)
  return new RefreshError('DISK_FULL', error instanceof RefreshError ? message : `The disk is full: ${message}.`, [
    state,
    'Free some space, or restore less with globs or --labels, then run it again.',
  ])
}

async function restoreParts(
  restoreRun: RestoreRun,
  runs: readonly OpenLabel<RestoreDetails>[],
  notices: Notice[],
  afterFiles: () => Promise<void>,
): Promise<string | undefined> {
  const {journal, options} = restoreRun
  const lock = options.dryRun ? undefined : await lockRestores()
  try {
    if (lock) journal.earliestDate = Math.max(journal.earliestDate, tidyJournals())
    await restoreRun.run()
    // It would stand between `undo` and the restore before it.
    if (journal.isStarted && !restoreRun.hasChangedFiles && leftNoTrace(journal.folder)) journal.discard()
    // The files are in place, and are not taken back for what fails now.
    await afterFiles().catch((error: unknown) => {
      const message = `the files were restored, but the to-do list was not finished: ${toFailure(error).message}`
      notices.push({level: 'problem', message})
    })
    journal.close(true)
  } catch (error) {
    journal.close(false)
    const failure = isDiskFull(error) ? await rollBack(journal, error, notices) : error
    for (const run of runs) await run.attempt(() => Promise.reject(failure))
    if (isDiskFull(error)) return undefined
  } finally {
    notices.push(...restoreRun.notices)
    await lock?.release()
  }
  return journal.isStarted ? journal.id : undefined
}

/** A label that has nothing of what was asked for cannot fail the restore, say because `backup -m` passed it over. */
function withoutBystanders<Run extends OpenLabel<object>>(
  runs: Run[],
  options: RestoreOptions,
  notices: Notice[],
): Run[] {
  const isAskedFor = (label: Label): boolean =>
    takesLists(options) ||
    // Its saved config could not be read, so it may have had anything.
    label.savedText === '' ||
    SECTIONS.some(
      (section) => isWanted(section, options) && (section.isUsedBy?.(label) ?? section.sources(label).length > 0),
    )
  if (runs.every((run) => run.outcome.error)) return runs
  return runs.filter(({label, outcome: {error}}) => {
    if (!error || isAskedFor(label)) return true
    notices.push({
      level: 'warning',
      message: `"${label.name}" has no mappings, so it was not needed, but: ${error.message}`,
    })
    return false
  })
}

/**
 * Brings files back. `configOrFile` may also be a zip, or a folder with backups or a YAML file in it. Rejects only
 * if nothing could be begun; a label's failure is in the result.
 */
export async function restore(configOrFile: Config | string, given: CommandOptions = {}): Promise<RestoreResult> {
  const options = given.all ? {...given, appConfig: true, repos: true} : given
  if (options.overwrite && options.keepExisting)
    throw new UsageError('--overwrite and --keep-existing contradict each other.', ['Give one of them.'])
  if (options.to === '') throw new UsageError('--to needs a folder.')
  const {dryRun = false, to} = options
  const isWholeRestore = to === undefined && !options.globs?.length
  if (options.install && !isWholeRestore)
    throw new UsageError('--install belongs to a whole restore, so it takes no globs and no --to.', [
      'To install what an earlier restore left, and restore no files: computer-refresh todo --install',
    ])
  const {config, isSaved, notices} = await configOrSaved(configOrFile, options, 'restore')
  const runs = selectLabels(config, options.labels).map(
    (label) => new OpenLabel<RestoreDetails>(config, label, options),
  )
  const globs = new EntryGlobs(options.globs ?? [])
  const fullStateWarnings = watchForFullState()
  const locks = new DestinationLocks()
  const parts: LabelRestore[] = []
  const whole = (): LabelRestore[] => (isWholeRestore ? parts.filter(({run}) => !run.outcome.error) : [])
  let undoId: string | undefined
  let installed: InstallResult = {isInterrupted: false}
  let unmatched: Notice[] = []
  try {
    for (const run of runs) {
      await run.attempt(async () => {
        if (!dryRun) await locks.take(run.label)
        parts.push(new LabelRestore(run, await backupToRestore(run, options.at), globs, to, options.all))
      })
    }
    if (parts.length > 0)
      unmatched = await unmatchedGlobs(
        parts.map(({backup}) => backup.manifest.entries),
        options,
      )
    if (unmatched.length > 0) parts.length = 0
    if (isSaved && parts.length > 0 && !dryRun && !options.yes && to === undefined)
      await confirmSavedConfig(parts, options)
    const journal = new JournalWriter(config.file, to !== undefined)
    // A new machine's clock may not have been set yet, but no restore is older than its backup.
    journal.earliestDate = Math.max(0, ...parts.map(({backup}) => Date.parse(backup.manifest.header.time) || 0))
    const afterFiles = async (): Promise<void> => {
      if (whole().length === 0 || runs.some(({outcome}) => outcome.error?.exitCode === 130)) return
      const notify = (notice: Notice): void => void notices.push(notice)
      installed = await installAndListAfter(whole(), journal, options, notify, () => locks.release())
    }
    if (parts.length > 0)
      undoId = await restoreParts(new RestoreRun(config, parts, journal, options), runs, notices, afterFiles)
  } finally {
    await locks.release()
    for (const run of runs) await run.close()
  }
  notices.push(...fullStateWarnings())
  const labels = withoutBystanders(runs, options, notices)
    .map((run) => run.outcome)
    .filter(({error}) => error || unmatched.length === 0)
  const unused = labels.some((label) => label.error) ? [] : globs.unused()
  notices.push(...(unmatched.length > 0 ? unmatched : unused.map((glob) => unmatchedNotice(glob))))
  const {isInterrupted, install, todo} = installed
  const exitCode = isInterrupted ? 130 : exitCodeOf(labels) || (notices.some(({level}) => level === 'problem') ? 3 : 0)
  const goOn = isSaved && !dryRun && whole().length > 0 ? await configToGoOnWith(config, whole()) : undefined
  return {exitCode, dryRun, undoId, notices, labels, install, todo, rebuild: todo?.rebuild ?? [], goOn}
}
