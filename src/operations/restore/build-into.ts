// Has a folder, such as a clone, built under a temporary name, and then puts it in place so that `undo` can take it back.

import fs from 'node:fs'
import {copyIntoClone} from '../../sections/repositories/restore/early-files.js'
import {lstatIfPresent, namesIn, removeTree} from '../../system/disk.js'
import {RefreshError} from '../../system/errors.js'
import {flush} from '../../system/flush.js'
import {takingTurns} from '../../system/in-turn.js'
import {osPath} from '../../system/names.js'
import {moveWhole} from '../../system/set-aside.js'
import {type JournalChange, stateOf, temporaryPath} from '../shared/journal/changes.js'
import type {JournalWriter} from '../shared/journal/journal.js'
import {factsOf} from '../shared/journal/kept-copy.js'
import {treeDigest} from '../shared/journal/tree-digest.js'

/** The folder that was there is kept whole with the journal, for `undo` to bring back. */
async function swapIn(journal: JournalWriter, clone: JournalChange, stats: fs.Stats): Promise<void> {
  const {target} = clone
  const temporary = temporaryPath(journal.id, clone)
  copyIntoClone(target, temporary)
  const after = {type: 'tree', digest: treeDigest(temporary)} as const
  const removal = {number: journal.nextNumber(), target, before: stateOf(target, stats)}
  const kept = journal.folder.keptPath(removal)
  journal.writeBatch([removal])
  await moveWhole(target, kept, `${kept}.part`)
  try {
    flush(journal.folder.kept)
    journal.revise([{number: removal.number, kept: (await factsOf([kept]))[0]}])
    journal.writeBatch([{...clone, after}])
    fs.renameSync(osPath(temporary), osPath(target))
  } catch (error) {
    await moveWhole(kept, target, temporaryPath(journal.id, removal))
    throw error
  }
}

/** Folders are built side by side, but on a disk that folds case two of them may want one place. */
const placing = takingTurns()

async function putInPlace(
  journal: JournalWriter,
  reservation: JournalChange,
  isFree: () => Promise<boolean>,
): Promise<void> {
  const {target} = reservation
  const temporary = temporaryPath(journal.id, reservation)
  // Asked now, as a clone can take minutes.
  if (!(await isFree())) throw new RefreshError('EXISTS', 'something is already there')
  const stats = lstatIfPresent(target)
  if (stats && namesIn(target).length > 0) return swapIn(journal, reservation, stats)
  journal.writeBatch([
    {...reservation, before: stats && stateOf(target, stats), after: {type: 'tree', digest: treeDigest(temporary)}},
  ])
  fs.renameSync(osPath(temporary), osPath(target))
}

export async function buildInto(
  journal: JournalWriter,
  target: string,
  isFree: () => Promise<boolean>,
  build: (temporary: string) => Promise<void>,
): Promise<void> {
  const reservation = {number: journal.nextNumber(), target}
  const temporary = temporaryPath(journal.id, reservation)
  journal.writeBatch([reservation])
  try {
    await build(temporary)
    await placing(() => putInPlace(journal, reservation, isFree))
  } finally {
    removeTree(temporary)
  }
}
