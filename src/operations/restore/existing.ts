// Compares the files that are here already with the backup's.

import type {Stats} from 'node:fs'
import type {Unheld} from '../../ledger/unheld.js'
import type {FileEntry} from '../../manifest/entry.js'
import {type Attributes, holdsAll} from '../../system/attribute-set.js'
import {canReadAttributes, readAttributes, type SeenAttributes} from '../../system/attributes.js'
import {inodeOf} from '../../system/disk.js'
import {hashAndSummarise} from '../../system/hash-files.js'
import {distinct, only} from '../../system/long-lists.js'
import {baseName} from '../../system/paths.js'
import type {ReadOutcome} from '../../system/read-source.js'
import {Meter} from '../shared/meter.js'
import {isRewrittenFrom} from './rewritten-text.js'
import {hasLiveSidecar} from './sidecars.js'
import type {Step} from './step.js'

/** A file that is already where the backup has one. */
export class Existing {
  readonly size: number
  declare inode?: string
  /** It is the backup's file with the old home moved to this one. */
  declare isRewritten?: true

  constructor(
    readonly step: Step,
    stats: Stats,
  ) {
    this.size = stats.size
    if (stats.nlink > 1) this.inode = inodeOf(stats)
  }

  get entry(): FileEntry {
    return this.step.entry as FileEntry
  }

  get source(): string {
    return this.step.target
  }
}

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
function markIdentical({step, entry}: Existing, seen: SeenAttributes, keepExisting: boolean, unheld: Unheld): void {
  const {before} = step
  const here = attributesHere(step, seen, unheld)
  if (here !== entry.attributes) {
    if (keepExisting || !holdsAll(entry.attributes, here) || !baseName(step.target).isWellFormed()) return
    step.attributesBefore = here ?? '{}'
  }
  const sameDetails = before?.type === 'file' && before.mode === entry.mode && isSameTime(before.mtime, entry.mtime)
  step.action = (sameDetails && here === entry.attributes) || keepExisting ? 'same' : 'update'
  if (step.part.oldHomes.length > 0) step.mayMentionHome = true
}

/** Spares the files that hold the backup's content already. */
export async function compareExisting(
  existing: readonly Existing[],
  keepExisting: boolean,
  unheld: Unheld,
): Promise<void> {
  for (const part of distinct(existing, ({step}) => step.part)) {
    const own = only(existing, ({step}) => step.part === part)
    const sameSize = only(own, ({entry, size}) => entry.size === size)
    const compare = (read: ReadOutcome, file: Existing): ReadOutcome | 'read' => {
      if ('failed' in read) return read
      if (read.sha256 === file.entry.sha256 && !hasLiveSidecar(file.step))
        markIdentical(file, read.attributes, keepExisting, unheld)
      return 'read'
    }
    await new Meter(part.run, 'comparing').measure(
      sameSize,
      (job) => job.entry.origin,
      (work) => hashAndSummarise(sameSize, work, compare),
    )
    // A second restore must not take back what `--rewrite-home` did.
    for (const file of own) {
      const {step, entry} = file
      if (
        (step.action === 'replace' || step.action === 'keep') &&
        (await isRewrittenFrom(part.backup, step.target, entry, part.oldHomes)) &&
        holdsAll(attributesHere(step, readAttributes(step.target), unheld), entry.attributes)
      ) {
        step.action = 'same'
        file.isRewritten = true
      }
    }
  }
}
