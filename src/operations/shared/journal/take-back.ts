import {agreeAfterUndo, noteEditsLeft, withdrawForUndo} from '../../../ledger/undo.js'
import {namesIn} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import type {Notice, Notify} from '../../../system/notice.js'
import {PathList} from '../../../system/path-list.js'
import {withTilde} from '../../../system/paths.js'
import {countOf} from '../../../system/quantities.js'
import {changesIn, changesWhere, type ReadChange} from './change-line.js'
import {announce} from './changes.js'
import type {Reverted} from './outcome.js'
import type {Journal} from './read.js'
import {RemovedFiles} from './removed.js'
import {Reversal} from './revert.js'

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
  for (const {number} of changesIn(strays.size > 0 ? journal.batches.flat() : [])) strays.delete(String(number))
  if (journal.damage) notify(damageNotice(journal, 'problem'))
  else if (strays.size > 0)
    notify(damageNotice({...journal, damage: `it has no line for ${countOf(strays.size, 'kept file')}`}, 'problem'))
  return journal.damage !== undefined || strays.size > 0
}

/** All that comes before the disk changes. */
function prepare({folder, batches}: Journal, removedFiles: RemovedFiles | undefined): void {
  const written = (): Iterable<ReadChange> => changesWhere(batches.flat(), ({inPlace}) => !inPlace)
  const paths = new PathList()
  const trees: string[] = []
  for (const change of written()) {
    announce(folder.id, change)
    paths.push(change.target)
    if (change.after?.type === 'tree') trees.push(change.target)
  }
  removedFiles?.requireRoomFor(written())
  withdrawForUndo(folder.id, paths, trees)
}

/** For a caller that holds `lockRestores`. */
export async function takeBack(journal: Journal, options: TakeBackOptions): Promise<TakenBack> {
  const {notify, signal, discard, date, isUnfinished} = options
  const {folder} = journal
  const removedFiles = discard ? undefined : new RemovedFiles(folder)
  prepare(journal, removedFiles)
  ifAble(() => folder.setDate(date))
  ifAble(() => folder.mark('undoing'))
  const reversal = new Reversal(journal, removedFiles, notify, signal)
  const reverted = await reversal.run()
  await removedFiles?.flush()
  ifAble(() => agreeAfterUndo(folder.id, reverted.returned))
  ifAble(() => noteEditsLeft(reverted.edited))
  const keptIn = namesIn(folder.removed).length > 0 ? folder.removed : undefined
  const hasGaps = reportGaps(journal, notify)
  if (reversal.isWorthRetrying || isUnfinished) return {...reverted, keptIn}
  // Whatever it still holds stays until the journal expires.
  if (keptIn || hasGaps || reverted.edited.length + reverted.failed.length > 0) folder.mark('undone')
  else folder.remove()
  return {...reverted, keptIn}
}
