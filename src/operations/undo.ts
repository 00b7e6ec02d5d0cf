import {dirname} from 'node:path'
import {errorCode, RefreshError, reasonOf, UsageError} from '../system/errors.js'
import type {Notice, Prompts} from '../system/notice.js'
import {isWithin} from '../system/paths.js'
import {watchForFullState} from '../system/state.js'
import {type JournalFolder, journalFolders, lockRestores} from './shared/journal/folder.js'
import {type Journal, readJournal} from './shared/journal/journal.js'
import {damageNotice, type TakenBack, takeBack} from './shared/journal/take-back.js'
import {KEEP_JOURNAL_DAYS, tidyJournals} from './shared/journal/tidy.js'

export interface RestoreSummary {
  id: string
  time: string
  config: string
  /** False if it was killed or interrupted. */
  finished: boolean
  created: number
  replaced: number
  /** The folder that holds all that it created and replaced. */
  within?: string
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
  /** Delete what the restore wrote, in place of keeping it. */
  discard?: boolean
  /** Is told which restore it is, before anything is asked or changed. */
  onChosen?(restore: RestoreSummary): void
}

export interface UndoResult extends TakenBack {
  exitCode: number
  restore: RestoreSummary
  notices: Notice[]
  /** How many earlier restores can still be undone. */
  remaining: number
}

function summaryOf({folder, time, config, batches, damage}: Journal): RestoreSummary {
  const leaves = batches.flat().filter(({after, inPlace}) => after && after.type !== 'directory' && !inPlace)
  const created = leaves.filter((change) => !change.before).length
  let within = leaves[0] && dirname(leaves[0].target)
  for (const {target} of leaves) while (within && !isWithin(within, target)) within = dirname(within)
  const [finished, replaced] = [folder.hasMark('finished'), leaves.length - created]
  return {id: folder.id, time, config, finished, created, replaced, within, damaged: damage ? true : undefined}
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
      if (journal) list.restores.push(summaryOf(journal))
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
    const takenBack = await takeBack(journal, {notify: (notice) => notices.push(notice), signal, discard, date})
    notices.push(...fullStateWarnings())
    const remaining = undoable().filter((each) => each.id !== restore.id).length
    const exitCode = notices.some(({level}) => level === 'problem') ? 3 : 0
    return {exitCode, restore, ...takenBack, notices, remaining}
  } finally {
    await lock.release()
  }
}
