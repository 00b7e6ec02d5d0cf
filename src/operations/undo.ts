import {dirname} from 'node:path'
import {ifPresent} from '../system/disk.js'
import {errorCode, ifAble, isInterruption, RefreshError, reasonOf, UsageError} from '../system/errors.js'
import type {Notice, Prompts} from '../system/notice.js'
import {PathList} from '../system/path-list.js'
import {isWithin} from '../system/paths.js'
import {watchForFullState} from '../system/state.js'
import {changesIn} from './shared/journal/change-line.js'
import {type JournalFolder, journalFolders, lockRestores} from './shared/journal/folder.js'
import {type Journal, readJournal} from './shared/journal/read.js'
import {damageNotice, type TakenBack, takeBack} from './shared/journal/take-back.js'
import {KEEP_JOURNAL_DAYS, tidyJournals} from './shared/journal/tidy.js'
import {forgetRestore} from './shared/todo/records.js'
import {type ProgramDisplay, runnerFor} from './shared/todo/runner.js'
import {type UndoneSteps, undoSteps} from './shared/todo/undo-steps.js'

export interface RestoreSummary {
  id: string
  time: string
  config: string
  /** False if it was killed or interrupted. */
  finished: boolean
  created: number
  replaced: number
  /** How many settings `--install` changed, and how many packages it installed. */
  settings: number
  packages: number
  /** It changed nothing but modes, times and attributes. */
  detailsOnly?: true
  /** The folder that holds all that it created and replaced. */
  within?: string
  /** An undo of it has begun, and is not finished. */
  partlyUndone?: true
  /** Its journal cannot all be read. */
  damaged?: true
}

export interface RestoreList {
  exitCode: number
  /** Newest first. */
  restores: RestoreSummary[]
  notices: Notice[]
}

export interface UndoOptions {
  signal?: AbortSignal
  prompts?: Prompts
  programDisplay?: ProgramDisplay
  /** Delete what the restore wrote, in place of keeping it. */
  discard?: boolean
  /** Is told which restore it is, before anything is asked or changed. */
  onChosen?(restore: RestoreSummary): void
}

export interface UndoResult extends TakenBack {
  exitCode: number
  restore: RestoreSummary
  steps: UndoneSteps
  notices: Notice[]
  /** How many earlier restores can still be undone. */
  remaining: number
}

function summaryOf({folder, time, config, batches, steps, damage}: Journal): RestoreSummary {
  const seen = new PathList()
  let [created, inPlaceCount, count] = [0, 0, 0]
  let within: string | undefined
  for (const {target, before, after, inPlace} of changesIn(batches.flat())) {
    count++
    if (inPlace) inPlaceCount++
    // A file is written a second time when the old home is moved in it.
    if (inPlace || !after || after.type === 'directory' || !seen.pushIfNew(target)) continue
    if (!before) created++
    within ??= dirname(target)
    while (!isWithin(within, target)) within = dirname(within)
  }
  const [finished, replaced] = [folder.hasMark('finished'), seen.length - created]
  const settings = steps.filter(({remembered}) => remembered !== undefined).length
  const packages = steps.flatMap(({names}) => names).length - settings
  return {
    id: folder.id,
    time,
    config,
    finished,
    created,
    replaced,
    settings,
    packages,
    detailsOnly: (steps.length === 0 && count > 0 && inPlaceCount === count) || undefined,
    within,
    partlyUndone: folder.hasMark('undoing') || undefined,
    damaged: damage ? true : undefined,
  }
}

const undoable = (): JournalFolder[] => journalFolders().filter((folder) => !folder.hasMark('undone'))

/** Changes nothing, so that looking never makes a journal expire. */
export async function listRestores(): Promise<RestoreList> {
  const list: RestoreList = {exitCode: 0, restores: [], notices: []}
  // The journal of a restore that is running would look cut short.
  if (undoable().length > 0) await (await lockRestores()).release()
  for (const folder of undoable()) {
    try {
      const journal = readJournal(folder)
      // Another process may undo it meanwhile.
      if (journal) ifPresent(() => list.restores.push(summaryOf(journal)))
      if (journal?.damage) list.notices.push(damageNotice(journal, 'warning'))
    } catch (error) {
      if (errorCode(error) !== 'NEWER_FORMAT') throw error
      list.notices.push({level: 'warning', message: reasonOf(error), fix: 'Upgrade computer-refresh to undo that one.'})
    }
  }
  return list
}

function chooseJournal(id: string | undefined): Journal {
  for (const folder of undoable().filter((known) => id === undefined || known.id === id)) {
    const journal = readJournal(folder)
    if (journal) return journal
    folder.remove()
  }
  if (id !== undefined)
    throw new UsageError(`There is no restore "${id}" to undo.`, [
      'See those that there are: computer-refresh undo --list',
    ])
  throw new RefreshError('NOTHING_TO_UNDO', 'There is no restore to undo.', [
    `A restore can be undone for ${KEEP_JOURNAL_DAYS} days, by the user who ran it.`,
  ])
}

/** Reverses the last restore that has not been undone, or the one with this id. */
export async function undo(id: string | undefined, options: UndoOptions = {}): Promise<UndoResult> {
  const {signal, prompts, discard} = options
  const fullStateWarnings = watchForFullState()
  const lock = await lockRestores()
  try {
    const date = tidyJournals()
    const journal = chooseJournal(id)
    const restore = summaryOf(journal)
    options.onChosen?.(restore)
    const fate = discard ? 'deleted for good' : `kept for ${KEEP_JOURNAL_DAYS} days`
    if (prompts && !(await prompts.confirm(`Take it back? What it wrote is ${fate}.`, false)))
      throw new RefreshError('DECLINED', 'Nothing was undone.')
    const notices: Notice[] = []
    const notify = (notice: Notice): void => void notices.push(notice)
    // Settings go first, as they came last, and may need the files.
    const steps = await undoSteps(journal.steps, runnerFor(options.programDisplay, signal), notify)
    const isUnfinished = steps.failed.length > 0
    const takenBack = await takeBack(journal, {notify, signal, discard, date, isUnfinished}).catch((error: unknown) => {
      if (!isInterruption(error)) throw error
      const fix = `To finish it: computer-refresh undo ${restore.id}`
      throw new RefreshError('INTERRUPTED', 'Interrupted, with only part of the restore undone.', [fix], 130)
    })
    // A list that cannot be read is named by `todo`.
    ifAble(() => forgetRestore(restore.id))
    notices.push(...fullStateWarnings())
    const remaining = undoable().filter((each) => each.id !== restore.id).length
    const exitCode = notices.some(({level}) => level === 'problem') ? 3 : 0
    return {exitCode, restore, ...takenBack, steps, notices, remaining}
  } finally {
    await lock.release()
  }
}
