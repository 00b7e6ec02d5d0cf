// Local state can be made again, but for the user's own files that are kept there for `undo`.

import type {Config} from '../../config/types.js'
import {commandFor, type Finding} from '../../sections/finding.js'
import {namesIfAble, realPath} from '../../system/disk.js'
import {ifAble} from '../../system/errors.js'
import {throughHome} from '../../system/places.js'
import {countOf, formatBytes} from '../../system/quantities.js'
import {shellPath} from '../../system/shell-words.js'
import {changesWhere} from '../shared/journal/change-line.js'
import {journalFolders} from '../shared/journal/folder.js'
import {readJournal, repeatsIn} from '../shared/journal/read.js'
import type {Tally} from './account.js'

export interface UndoCopies {
  /** As the walk of the home spells it. */
  folder: string
  /** How its files came to be there. */
  cause: string
  /** A sentence on how to get them back. */
  wayBack: string
}

const MOVE_OUT = 'Move what you need out of this folder.'

export function undoCopies(): UndoCopies[] {
  return journalFolders()
    .flatMap((journal) => [
      {
        folder: journal.kept,
        cause: 'a restore replaced',
        wayBack: journal.hasMark('undone')
          ? MOVE_OUT
          : `To have them back, run \`computer-refresh undo ${journal.id}\`.`,
      },
      {folder: journal.removed, cause: 'an undo took away', wayBack: MOVE_OUT},
    ])
    .map((copies) => ({...copies, folder: throughHome(realPath(copies.folder))}))
}

/** A restore that moves the old home in a file also keeps the backup's own version. That copy is not the user's. */
export function copiesFromBackup(): string[] {
  return journalFolders().flatMap((folder) => {
    // If it cannot be read, all that it kept counts as the user's.
    const journal = namesIfAble(folder.kept).length > 0 ? ifAble(() => readJournal(folder)) : undefined
    const repeats = journal ? repeatsIn(journal) : new Set<number>()
    const changes = changesWhere(repeats.size > 0 ? (journal?.batches.flat() ?? []) : [], ({position}) =>
      repeats.has(position),
    )
    return Array.from(changes, (change) => throughHome(realPath(folder.keptPath(change))))
  })
}

export function undoCopiesFinding(config: Config, {folder, cause, wayBack}: UndoCopies, tally: Tally): Finding {
  const what = `${countOf(tally.files, 'file')}, ${formatBytes(tally.bytes)}`
  const message = `what ${cause} is in no label, and may be your only copy: ${what}`
  const fix = `${wayBack} Or let them go: ${commandFor(config, 'ignore', shellPath(folder))}`
  return {kind: 'uncovered', path: folder, message, fix}
}
