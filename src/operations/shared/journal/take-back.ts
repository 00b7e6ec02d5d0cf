import {agreeAfterUndo, withdrawForUndo} from '../../../ledger/undo.js'
import {namesIn} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import type {Notice, Notify} from '../../../system/notice.js'
import {withTilde} from '../../../system/paths.js'
import {countOf} from '../../../system/quantities.js'
import {announce} from './changes.js'
import type {Journal} from './read.js'
import {RemovedFiles} from './removed.js'
import {Reversal, type Reverted} from './revert.js'

export interface TakenBack extends Reverted {
  /** The folder that holds what was removed or overwritten, each under its own path. */
  keptIn?: string
}

export interface TakeBackOptions {
  notify: Notify
  signal?: AbortSignal
  /** Delete what the restore wrote, in place of keeping it. */
  discard?: boolean
  /** From when the days of what is kept count. */
  date: number
  /** The journal holds something else that a later undo may manage. */
  isUnfinished?: boolean
}

export function damageNotice({folder, damage}: Journal, level: Notice['level']): Notice {
  const message = `this journal is damaged (${damage}), so some or all of its restore cannot be undone`
  return {level, path: folder.list, message, fix: `Any files that it replaced are in ${withTilde(folder.kept)}.`}
}

/** Names what the journal does not account for. Gives whether there is any such thing. */
function reportGaps(journal: Journal, notify: Notify): boolean {
  const names = ifAble(() => namesIn(journal.folder.kept)) ?? []
  const strays = new Set(names.filter((name) => /^\d+$/.test(name)))
  for (const batch of strays.size > 0 ? journal.batches : [])
    for (const {number} of batch) strays.delete(String(number))
  if (journal.damage) notify(damageNotice(journal, 'problem'))
  else if (strays.size > 0)
    notify(damageNotice({...journal, damage: `it has no line for ${countOf(strays.size, 'kept file')}`}, 'problem'))
  return journal.damage !== undefined || strays.size > 0
}

/** For a caller that holds `lockRestores`. */
export async function takeBack(journal: Journal, options: TakeBackOptions): Promise<TakenBack> {
  const {notify, signal, discard, date, isUnfinished} = options
  const {folder, batches} = journal
  const written = batches.flat().filter(({inPlace}) => !inPlace)
  for (const change of written) announce(folder.id, change)
  const removedFiles = discard ? undefined : new RemovedFiles(folder)
  removedFiles?.requireRoomFor(written)
  const trees = written.filter(({after}) => after?.type === 'tree').map(({target}) => target)
  withdrawForUndo(folder.id, new Set(written.map(({target}) => target)), trees)
  ifAble(() => folder.setDate(date))
  const reversal = new Reversal(journal, removedFiles, notify, signal)
  const reverted = await reversal.run()
  await removedFiles?.flush()
  ifAble(() => agreeAfterUndo(folder.id, new Set(reverted.returned)))
  const keptIn = namesIn(folder.removed).length > 0 ? folder.removed : undefined
  const hasGaps = reportGaps(journal, notify)
  if (reversal.isWorthRetrying || isUnfinished) return {...reverted, keptIn}
  // Whatever it still holds stays until the journal expires.
  if (keptIn || hasGaps || reverted.edited.length + reverted.failed.length > 0) folder.mark('undone')
  else folder.remove()
  return {...reverted, keptIn}
}
