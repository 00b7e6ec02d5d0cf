import {isClockRecord, KeepClock, recordOf} from '../../../destinations/keep-days.js'
import {lstatIfAble, lstatIfPresent, removeTree} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import {readState, statePath, writeState} from '../../../system/state.js'
import {changesIn} from './change-line.js'
import {temporaryPath} from './changes.js'
import {type JournalFolder, journalFolders} from './folder.js'
import {readJournal} from './read.js'

export const KEEP_JOURNAL_DAYS = 30

const dateOf = ({list, path}: JournalFolder): number => (lstatIfAble(list) ?? lstatIfPresent(path))?.mtimeMs ?? 0

function sweep(folder: JournalFolder): void {
  for (const change of changesIn(readJournal(folder)?.batches.flat() ?? []))
    removeTree(temporaryPath(folder.id, change))
  folder.mark('swept')
}

/**
 * Expires old journals, by the rule for `keep-days`, and removes the temporary files of restores that were killed. Gives
 * the date for what this run keeps. Needs `lockRestores`.
 */
export function tidyJournals(): number {
  const folders = journalFolders()
  const path = statePath('undo-clock.json')
  const saved = readState(path)
  const newest = folders.length > 0 ? Math.max(...folders.map(dateOf)) : Date.now()
  const last = isClockRecord(saved) ? saved : recordOf({time: newest, machine: ''})
  const clock = new KeepClock(last, {time: Date.now(), machine: ''})
  writeState(path, clock.record)
  for (const folder of folders) {
    // Litter must not stop a restore. `undo` meets the same trouble, and reports it.
    ifAble(() => {
      if (clock.isExpired(dateOf(folder), KEEP_JOURNAL_DAYS)) folder.remove()
      else if (!folder.hasMark('finished') && !folder.hasMark('swept')) sweep(folder)
    })
  }
  return clock.now
}
