import {RefreshError, UsageError} from '../system/errors.js'
import type {Notice} from '../system/notice.js'
import {
  hasMark,
  type Journal,
  journalIds,
  KEEP_JOURNAL_DAYS,
  lockRestores,
  readJournal,
  removeJournal,
  tidyJournals,
} from './shared/journal/journal.js'
import {type Reverted, takeBack} from './shared/journal/revert.js'

export interface RestoreSummary {
  id: string
  time: string
  config: string
  /** False if it was killed or interrupted. */
  finished: boolean
  created: number
  replaced: number
}

export interface UndoResult extends Reverted {
  exitCode: number
  restore: RestoreSummary
  notices: Notice[]
  /** How many earlier restores can still be undone. */
  remaining: number
}

function summaryOf({id, time, config, batches}: Journal): RestoreSummary {
  const leaves = batches.flat().filter(({after, inPlace}) => after && after.type !== 'directory' && !inPlace)
  const created = leaves.filter((change) => !change.before).length
  return {id, time, config, finished: hasMark(id, 'finished'), created, replaced: leaves.length - created}
}

const undoableIds = (): string[] => journalIds().filter((id) => !hasMark(id, 'undone'))

async function withJournals<T>(work: () => Promise<T>): Promise<T> {
  const lock = await lockRestores()
  try {
    tidyJournals()
    return await work()
  } finally {
    await lock.release()
  }
}

/** Newest first. */
export async function listRestores(): Promise<{exitCode: number; restores: RestoreSummary[]}> {
  const read = async (): Promise<Journal[]> => undoableIds().flatMap((id) => readJournal(id) ?? [])
  return {exitCode: 0, restores: (journalIds().length === 0 ? [] : await withJournals(read)).map(summaryOf)}
}

function chooseJournal(id: string | undefined): Journal {
  for (const each of undoableIds().filter((known) => id === undefined || known === id)) {
    const journal = readJournal(each)
    if (journal) return journal
    removeJournal(each)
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
export function undo(id: string | undefined, signal?: AbortSignal): Promise<UndoResult> {
  return withJournals(async () => {
    const journal = chooseJournal(id)
    const restore = summaryOf(journal)
    const notices: Notice[] = []
    const reverted = await takeBack(journal, (notice) => notices.push(notice), signal)
    const remaining = undoableIds().filter((each) => each !== journal.id).length
    return {exitCode: notices.length > 0 ? 3 : 0, restore, ...reverted, notices, remaining}
  })
}
