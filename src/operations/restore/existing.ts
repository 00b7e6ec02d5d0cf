import type {FileEntry} from '../../manifest/entry.js'
import {hashFiles} from '../../system/hash-files.js'
import type {ReadOutcome} from '../../system/read-source.js'
import {Meter} from '../shared/meter.js'
import {isRewrittenFrom} from './old-home.js'
import {hasLiveSidecar} from './sidecars.js'
import type {Step} from './step.js'

/** A file that is already where the backup has one. */
export class Existing {
  constructor(
    readonly step: Step,
    readonly size: number,
  ) {}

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

function markIdentical({step, entry}: Existing, keepExisting: boolean): void {
  const {before} = step
  const sameDetails = before?.type === 'file' && before.mode === entry.mode && isSameTime(before.mtime, entry.mtime)
  step.action = sameDetails || keepExisting ? 'same' : 'update'
  if (step.part.oldHomes.length > 0) step.mayMentionHome = true
}

/** Spares the files that hold the backup's content already. */
export async function compareExisting(existing: readonly Existing[], keepExisting: boolean): Promise<void> {
  for (const part of new Set(existing.map(({step}) => step.part))) {
    const own = existing.filter(({step}) => step.part === part)
    const sameSize = own.filter(({entry, size}) => entry.size === size)
    const reads = await new Meter(part.run, 'comparing').measure(
      sameSize,
      (job) => job.entry.origin,
      (work) => hashFiles(sameSize, work),
    )
    for (const [index, file] of sameSize.entries()) {
      const read = reads[index] as ReadOutcome
      if ('sha256' in read && read.sha256 === file.entry.sha256 && !hasLiveSidecar(file.step))
        markIdentical(file, keepExisting)
    }
    // A second restore must not take back what `--rewrite-home` did.
    for (const {step, entry} of own) {
      if (
        (step.action === 'replace' || step.action === 'keep') &&
        (await isRewrittenFrom(part.backup, step.target, entry, part.oldHomes))
      )
        step.action = 'same'
    }
  }
}
