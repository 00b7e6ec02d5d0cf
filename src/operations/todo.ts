import {UsageError} from '../system/errors.js'
import type {Notice} from '../system/notice.js'
import {lockRestores} from './shared/journal/folder.js'
import {JournalWriter} from './shared/journal/journal.js'
import {tidyJournals} from './shared/journal/tidy.js'
import {type InstallOptions, type InstallResult, installAndList} from './shared/todo/install.js'
import {readRecords, writeRecords} from './shared/todo/records.js'

export interface TodoOptions extends InstallOptions {
  /** Forget the list. */
  clear?: boolean
}

export interface TodoResult extends Omit<InstallResult, 'isInterrupted'> {
  exitCode: number
  dryRun: boolean
  notices: Notice[]
  /** For `undo`; absent if nothing was changed. */
  undoId?: string
}

/** What the restores on this machine have left to do. It needs no backup. */
export async function todo(options: TodoOptions = {}): Promise<TodoResult> {
  const {install, clear, dryRun = false} = options
  if (clear && (install || dryRun)) throw new UsageError('--clear takes no other flag.', ['Give it alone.'])
  const notices: Notice[] = []
  const notify = (notice: Notice): void => void notices.push(notice)
  const lock = clear || (install && !dryRun) ? await lockRestores() : undefined
  const journal = new JournalWriter('', false)
  try {
    if (clear) writeRecords([])
    else if (lock) journal.earliestDate = tidyJournals()
    const records = readRecords()
    const keep = (): void => void (lock && writeRecords(records))
    const {isInterrupted, ...result} = await installAndList(records, journal, {...options, notify, keep})
    const exitCode = isInterrupted ? 130 : notices.some(({level}) => level === 'problem') ? 3 : 0
    return {exitCode, dryRun, undoId: journal.isStarted ? journal.id : undefined, notices, ...result}
  } finally {
    journal.close(true)
    await lock?.release()
  }
}
