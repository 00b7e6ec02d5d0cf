// Compares the files that are here already with the backup's.

import type {Stats} from 'node:fs'
import type {Unheld} from '../../ledger/unheld.js'
import type {FileEntry} from '../../manifest/entry.js'
import {signsOf} from '../../mappings/home-spellings.js'
import {type Attributes, holdsAll} from '../../system/attribute-set.js'
import {canReadAttributes, readAttributes, type SeenAttributes} from '../../system/attributes.js'
import {inodeOf} from '../../system/disk.js'
import {runFileBatches} from '../../system/file-batches.js'
import {type HashOutcome, hashTask} from '../../system/hash-files.js'
import {distinct, only} from '../../system/long-lists.js'
import {baseName} from '../../system/paths.js'
import {Meter} from '../shared/meter.js'
import {isRewrittenFrom} from './rewritten-text.js'
import {hasLiveSidecar} from './sidecars.js'
import {isHereAlready, type Part, type Step} from './step.js'

const entryOf = ({entry}: Step): FileEntry => entry as FileEntry

/** Times pass through floating point on their way to the disk, which can cost a microsecond. */
export function isSameTime(a: number, b: number): boolean {
  return Math.abs(a - b) <= 1
}

/** The attributes that are at a step's target, to set beside its entry's. What the disk has refused counts as there. */
export function attributesHere({part, entry, target}: Step, seen: SeenAttributes, unheld: Unheld): Attributes {
  // What no restore has tried to set yet is tried now.
  if (unheld.at(target)?.untried && canReadAttributes() && typeof seen !== 'object') return seen
  return unheld.comparedWith(part.backup.manifest.header, entry, target, seen)
}

/** Attributes are only added in place. A file that has others is replaced, and so is asked about, and kept whole. */
function markIdentical(step: Step, seen: SeenAttributes, keepExisting: boolean, unheld: Unheld): void {
  const {before} = step
  const entry = entryOf(step)
  const here = attributesHere(step, seen, unheld)
  if (here !== entry.attributes) {
    if (keepExisting || !holdsAll(entry.attributes, here) || !baseName(step.target).isWellFormed()) return
    step.attributesBefore = here ?? '{}'
  }
  const sameDetails = before?.type === 'file' && before.mode === entry.mode && isSameTime(before.mtime, entry.mtime)
  step.action = (sameDetails && here === entry.attributes) || keepExisting ? 'same' : 'update'
}

/** The files that are already where the backup has one. There may be half a million, so none has an object of its own. */
export class ExistingFiles {
  readonly steps: Step[] = []
  /** Of those that have more than one name. */
  readonly inodes = new Map<Step, string>()
  /** Those that are the backup's file with the old home moved to this one. */
  readonly rewritten = new Set<Step>()
  readonly #sizes: number[] = []

  constructor(
    private readonly keepExisting: boolean,
    private readonly unheld: Unheld,
  ) {}

  add(step: Step, stats: Stats): void {
    this.steps.push(step)
    this.#sizes.push(stats.size)
    const inode = inodeOf(stats)
    if (inode !== undefined) this.inodes.set(step, inode)
  }

  /** Spares those that hold the backup's content already. */
  async compare(): Promise<void> {
    for (const part of distinct(this.steps, (step) => step.part)) {
      const mayBeSame = (step: Step, index: number): boolean =>
        step.part === part && entryOf(step).size === this.#sizes[index]
      await this.#spareIdentical(part, only(this.steps, mayBeSame))
      for (const step of this.steps) if (step.part === part && !isHereAlready(step)) await this.#spareIfRewritten(step)
    }
  }

  async #spareIdentical(part: Part, steps: readonly Step[]): Promise<void> {
    const entries = steps.map(entryOf)
    const watchFor = signsOf(part.oldHomes)
    const batchOf = ({length}: FileEntry[], start: number) => ({
      sources: steps.slice(start, start + length).map(({target}) => target),
      watchFor,
    })
    const compare = (read: HashOutcome, entry: FileEntry, index: number): HashOutcome | 'read' => {
      if ('failed' in read) return read
      const step = steps[index] as Step
      if (read.sha256 === entry.sha256 && !hasLiveSidecar(step))
        markIdentical(step, read.attributes, this.keepExisting, this.unheld)
      if (read.seen && isHereAlready(step)) step.mayMentionHome = true
      return 'read'
    }
    await new Meter(part.run, 'comparing').measure(
      entries,
      (entry) => entry.origin,
      (work) => runFileBatches(hashTask, entries, batchOf, work, compare),
    )
  }

  /** A second restore must not take back what `--rewrite-home` did. */
  async #spareIfRewritten(step: Step): Promise<void> {
    const {part, target} = step
    const entry = entryOf(step)
    if (!(await isRewrittenFrom(part.backup, target, entry, part.oldHomes))) return
    if (!holdsAll(attributesHere(step, readAttributes(target), this.unheld), entry.attributes)) return
    step.action = 'same'
    this.rewritten.add(step)
  }
}
