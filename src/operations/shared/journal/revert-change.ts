import fs from 'node:fs'
import {digestsOf, holdsAll} from '../../../system/attribute-set.js'
import {readableAttributes, writeAttributes} from '../../../system/attributes.js'
import {setDetails} from '../../../system/copy-whole.js'
import {lstatIfPresent, removeIfEmpty, removeTree} from '../../../system/disk.js'
import {osPath} from '../../../system/names.js'
import {withTilde} from '../../../system/paths.js'
import {linkIfAble} from '../../../system/placing.js'
import {moveWhole, placeLink} from '../../../system/set-aside.js'
import {type BatchLook, needsCopy} from './batch-look.js'
import type {ReadChange} from './change-line.js'
import {type JournalChange, temporaryPath} from './changes.js'
import type {JournalFolder} from './folder.js'
import {factsOf, isSameCopy} from './kept-copy.js'
import type {Outcome} from './outcome.js'
import type {RemovedFiles} from './removed.js'

/** The bits of a mode that are for the group and for everybody. */
const OTHERS = 0o077

/** Whether a file or link has been given an attribute since the restore. */
function hasNewAttributes({target, attributesAfter}: JournalChange, now: fs.Stats): boolean {
  return !now.isDirectory() && !holdsAll(attributesAfter, digestsOf(readableAttributes(target)))
}

/** Whether someone has chosen since the restore who else may use this. The owner's own rights say nothing, as undo widens them. */
function hasNewMode({before, after}: JournalChange, now: fs.Stats): boolean {
  return [before, after].every((state) => !(state && 'mode' in state) || ((state.mode ^ now.mode) & OTHERS) !== 0)
}

/** The mode that undo wants, but for what has been chosen since. */
function modeToLeave(change: JournalChange, now: fs.Stats, wanted: number): number {
  return hasNewMode(change, now) ? (wanted & ~OTHERS) | (now.mode & OTHERS) : wanted
}

/** Takes back one change at a time. Each step looks at the disk first, so any part of it may never have happened. */
export class ChangeReverter {
  /** Without `removedFiles`, what is taken away is deleted. `isFirst` tells the first change at a path. */
  constructor(
    private readonly folder: JournalFolder,
    private readonly look: BatchLook,
    private readonly outcome: Outcome,
    private readonly removedFiles: RemovedFiles | undefined,
    private readonly isFirst: (change: ReadChange) => boolean,
  ) {}

  async revert(change: ReadChange): Promise<void> {
    const {target, before, after} = change
    this.look.openDatabases.refuseSidecar(change)
    if (before || !this.folder.hasMark('finished')) removeTree(temporaryPath(this.folder.id, change))
    const now = lstatIfPresent(target)
    if (!before && !after) return
    if (change.inPlace) return this.#resetDetails(change, now)
    if (now && (await this.look.isAsBefore(change, now))) return
    const isAsRestored = now !== undefined && this.look.isAsRestored(change, now) && !hasNewAttributes(change, now)
    if (needsCopy(change) && !this.look.copyOf(change)) {
      // Otherwise the restore never came this far, or an earlier undo went on to the change before this one.
      const wasNeeded = isAsRestored || (change.kept !== undefined && this.isFirst(change))
      return wasNeeded ? this.outcome.fail(change, 'the kept copy of its earlier version is missing') : undefined
    }
    // The first change at this path is still to come, and its copy is the version from before the restore.
    if (now && !isAsRestored && !this.isFirst(change)) return
    if (now && !isAsRestored) return this.outcome.leave(change, 'it has been edited since the restore')
    this.look.openDatabases.refuseDatabase(change)
    if (!this.#checkCopy(change)) return
    if (now && after?.type === 'directory') {
      if (!removeIfEmpty(target)) return this.#leaveFolder(change, now)
    } else if (now && this.removedFiles) await this.removedFiles.take(change, now)
    else if (now) removeTree(target)
    if (before) await this.#putBack(change)
    else if (now) this.outcome.removed.push(target)
  }

  /** Whether the kept copy, if it has one, is fit to be put back. Says so if it is not as it was. */
  #checkCopy(change: ReadChange): boolean {
    const {target: path, before, kept} = change
    const copy = this.look.copyOf(change)
    if (!copy || (kept ? isSameCopy(copy, kept) : copy.size > 0 || before?.type !== 'file')) return true
    if (!kept) {
      this.outcome.notify({
        level: 'warning',
        path,
        message: 'its kept copy is empty, and the journal does not say if it was',
      })
      return true
    }
    // A program that had it open has gone on writing.
    if (copy.size > kept.size || (before?.type === 'directory' && copy.size > 0)) {
      this.outcome.notify({
        level: 'problem',
        path,
        message: 'put back, but its kept copy had changed since the restore',
      })
      return true
    }
    const where = withTilde(this.folder.keptPath(change))
    this.outcome.fail(
      change,
      `the kept copy of its earlier version, ${where}, is ${copy.size === 0 ? 'empty' : 'damaged'}`,
    )
    return false
  }

  async #putBack(change: ReadChange): Promise<void> {
    const {target, before, after} = change
    const temporary = temporaryPath(this.folder.id, change)
    if (before?.type === 'symlink') placeLink(target, temporary, before)
    else if (after?.type === 'tree') fs.mkdirSync(osPath(target))
    else if (this.folder.hasCopy(change)) await moveWhole(this.folder.keptPath(change), target, temporary)
    else return
    await this.#rejoin(change, temporary)
    writeAttributes(target, change.attributesBefore)
    if (before?.type === 'file' || before?.type === 'directory') setDetails(target, before)
    this.outcome.returned.push(target)
  }

  /** Makes a file that is back a name of the one that it was split from, unless that has been edited since. */
  async #rejoin(change: ReadChange, temporary: string): Promise<void> {
    const {splitFrom, target} = change
    const digest = this.look.copyOf(change)?.digest
    if (typeof splitFrom !== 'string' || !digest || (await factsOf([splitFrom]))[0]?.digest !== digest) return
    if (linkIfAble(splitFrom, temporary)) fs.renameSync(osPath(temporary), osPath(target))
  }

  #resetDetails(change: ReadChange, now: fs.Stats | undefined): void {
    const {target, before, after} = change
    if (!now || (before?.type !== 'file' && before?.type !== 'directory')) return
    if (!this.look.isAsRestored(change, now))
      return void (before.type === 'file' && this.outcome.leave(change, 'it has been edited since the restore'))
    if (change.attributesBefore) writeAttributes(target, change.attributesBefore, change.attributesAfter)
    setDetails(target, {mode: modeToLeave(change, now, before.mode), mtime: before.mtime})
    const hasSetMode = after?.type === before.type && after.mode !== before.mode
    if (hasSetMode && hasNewMode(change, now)) this.outcome.leave(change, 'its mode has been changed since the restore')
    else if (before.type === 'file') this.outcome.returned.push(target)
  }

  #leaveFolder(change: ReadChange, now: fs.Stats): void {
    const {target, before, after} = change
    if (after?.type === 'directory') setDetails(target, {mode: modeToLeave(change, now, after.mode)})
    if (before) this.outcome.leave(change, 'it holds files that are newer than the restore')
    else if (!this.outcome.isExplained(target))
      this.outcome.leave(change, 'it holds files that the restore did not put there')
  }
}
