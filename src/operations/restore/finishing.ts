import {Unheld} from '../../ledger/unheld.js'
import {canReadAttributes, LIBRARY_FIX, NO_LIBRARY, writeAttributes} from '../../system/attributes.js'
import {setDetails} from '../../system/copy-whole.js'
import {lstatIfPresent} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'
import {mayHaveHoles, TELLING_HOLE_BYTES} from '../../system/holes.js'
import type {Shortfalls} from '../shared/shortfalls.js'
import type {Step} from './step.js'

const STILL_SAVED = 'The backup still has them. To get them, restore to a disk that can hold them, with --to.'

/** Gives what a restore has written its extended attributes, and keeps account of all that the disk could not hold. */
export class Finisher {
  readonly #unheld = new Unheld()
  readonly #unlinked = new Set<Step>()
  #last: Step | undefined

  constructor(private readonly shortfalls: Shortfalls) {}

  /** False for nearly every file. */
  hasWorkFor({entry, action, failed, attributesBefore}: Step): boolean {
    if (!entry || failed || action === 'keep') return false
    if (attributesBefore !== undefined) return true
    // Without the library, nothing shows that what is here already has them.
    if (action === 'same' || action === 'update') return entry.attributes !== undefined && !canReadAttributes()
    if (entry.attributes !== undefined || !this.#unheld.isEmpty) return true
    return entry.type === 'file' && (entry.holes !== undefined || entry.hardLink !== undefined)
  }

  noteUnlinked(step: Step): void {
    this.#unlinked.add(step)
    this.shortfalls.add('hard links could not be made, so these are separate copies', step.target)
  }

  finish(step: Step): void {
    const {entry, target, action, part} = step
    if (!entry) return
    const isWritten = action === 'create' || action === 'replace'
    const dropped = entry.type === 'directory' ? step.attributesBefore : undefined
    const attributes = writeAttributes(target, entry.attributes, dropped)
    if (attributes !== entry.attributes) setDetails(target, {mtime: entry.mtime})
    const untried = attributes !== undefined && !canReadAttributes()
    if (untried) this.shortfalls.add(`extended attributes were not restored, as ${NO_LIBRARY}`, target, LIBRARY_FIX)
    else if (attributes !== undefined)
      this.shortfalls.add('the disk cannot hold some extended attributes, which were left off', target, STILL_SAVED)
    if (entry.type === 'file' && isWritten && (entry.holes ?? 0) >= TELLING_HOLE_BYTES) {
      const stats = lstatIfPresent(target)
      if (stats && !mayHaveHoles(stats))
        this.shortfalls.add('the disk cannot hold holes, so these take their full size', target)
    }
    if (!part.isInPlace) return
    const unlinked = this.#unlinked.has(step) || (!isWritten && this.#unheld.at(target)?.unlinked)
    this.#unheld.note(target, {attributes, untried: untried || undefined, unlinked: unlinked || undefined})
    this.#last = step
  }

  save(): void {
    try {
      this.#unheld.save()
    } catch (error) {
      const message = `what the disk could not hold was not noted in local state (${reasonOf(error)}), so a backup from here would drop it`
      this.#last?.part.run.notify({level: 'problem', message, fix: 'Put that right, and run the restore again.'})
    }
  }
}
