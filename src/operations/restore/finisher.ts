import {Unheld} from '../../ledger/unheld.js'
import {holdsAll} from '../../system/attribute-set.js'
import {canReadAttributes, LIBRARY_FIX, NO_LIBRARY, writeAttributes} from '../../system/attributes.js'
import {setDetails} from '../../system/copy-whole.js'
import {lstatIfPresent, mtimeOf, permissionsOf} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'
import {mayHaveHoles, TELLING_HOLE_BYTES} from '../../system/holes.js'
import {heedSignal} from '../../system/interruption.js'
import type {Shortfalls} from '../shared/shortfalls.js'
import {isSameTime} from './existing.js'
import {type FolderStep, isHereAlready, isWrite, type Step} from './step.js'

const STILL_SAVED = 'The backup still has them. To get them, restore to a disk that can hold them, with --to.'

function reportUnset({part, target}: Step, what: string, error: unknown): void {
  part.run.notify({level: 'problem', path: target, message: `${what} could not be set: ${reasonOf(error)}`})
}

/** Clones, and the files that follow them, move the times of folders that were restored before. */
export function putBackTimes(steps: readonly Step[]): void {
  for (const {entry, target, action, failed} of steps) {
    if (entry?.type !== 'directory' || action === 'keep' || failed) continue
    try {
      const stats = lstatIfPresent(target)
      if (stats?.isDirectory() && !isSameTime(mtimeOf(stats), entry.mtime)) setDetails(target, {mtime: entry.mtime})
    } catch {
      // It is below a folder that has been given a mode which keeps us out, so nothing was written there since.
    }
  }
}

/** Sets what comes last: extended attributes, and the modes and times of folders. It notes all that the disk cannot hold. */
export class Finisher {
  readonly #unheld = new Unheld()
  #last: Step | undefined

  constructor(private readonly shortfalls: Shortfalls) {}

  /** A file is in place whatever happens here, so its step does not fail, and `undo` still takes it back. */
  async finishLeaves(leaves: readonly Step[]): Promise<void> {
    for (const step of leaves) {
      if (!this.#hasWorkFor(step)) continue
      await heedSignal(step.part.run.options.signal)
      try {
        this.#finish(step)
      } catch (error) {
        reportUnset(step, 'its extended attributes', error)
      }
    }
  }

  finishFolder(folder: FolderStep): void {
    try {
      const stats = folder.failed ? undefined : lstatIfPresent(folder.target)
      if (!stats?.isDirectory()) return
      if (this.#hasWorkFor(folder)) this.#finish(folder)
      const mode = permissionsOf(stats) === folder.after.mode ? undefined : folder.after.mode
      setDetails(folder.target, {mode, mtime: folder.entry?.mtime})
    } catch (error) {
      reportUnset(folder, 'its mode and time', error)
    }
  }

  save(): void {
    try {
      this.#unheld.save()
    } catch (error) {
      const message = `what the disk could not hold was not noted in local state (${reasonOf(error)}), so a backup from here would drop it`
      this.#last?.part.run.notify({level: 'problem', message, fix: 'Put that right, and run the restore again.'})
    }
  }

  /** False for nearly every file. */
  #hasWorkFor(step: Step): boolean {
    const {entry, action, failed, attributesBefore} = step
    if (!entry || failed || action === 'keep') return false
    if (attributesBefore !== undefined) return true
    // Without the library, nothing shows that what is here already has them.
    if (isHereAlready(step)) return entry.attributes !== undefined && !canReadAttributes()
    if (entry.attributes !== undefined || !this.#unheld.isEmpty) return true
    return entry.type === 'file' && (entry.holes !== undefined || entry.hardLink !== undefined)
  }

  #finish(step: Step): void {
    const {entry, target, part} = step
    if (!entry) return
    if (step.isUnlinked) this.shortfalls.add('hard links could not be made, so these are separate copies', target)
    const dropped = entry.type === 'directory' ? step.attributesBefore : undefined
    const attributes = writeAttributes(target, entry.attributes, dropped)
    if (!holdsAll(entry.attributes, dropped)) {
      const cause = 'extended attributes that the backup does not have were taken off these folders'
      this.shortfalls.add(cause, target, 'To have them back: computer-refresh undo')
    }
    if (attributes !== entry.attributes) setDetails(target, {mtime: entry.mtime})
    const untried = attributes !== undefined && !canReadAttributes()
    if (untried) this.shortfalls.add(`extended attributes were not restored, as ${NO_LIBRARY}`, target, LIBRARY_FIX)
    else if (attributes !== undefined)
      this.shortfalls.add('the disk cannot hold some extended attributes, which were left off', target, STILL_SAVED)
    if (entry.type === 'file' && isWrite(step) && (entry.holes ?? 0) >= TELLING_HOLE_BYTES) {
      const stats = lstatIfPresent(target)
      if (stats && !mayHaveHoles(stats))
        this.shortfalls.add('the disk cannot hold holes, so these take their full size', target)
    }
    if (!part.isInPlace) return
    const unlinked = step.isUnlinked || (!isWrite(step) && this.#unheld.at(target)?.unlinked)
    this.#unheld.note(target, {attributes, untried: untried || undefined, unlinked: unlinked || undefined})
    this.#last = step
  }
}
