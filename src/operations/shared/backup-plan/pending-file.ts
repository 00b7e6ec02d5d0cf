import type {StoreJob} from '../../../destinations/destination.js'
import type {Entry, FileEntry} from '../../../manifest/entry.js'
import {sourcePathOf} from '../../../mappings/roots.js'
import {TreeFile} from '../../../sections/shared/tree-file.js'
import type {Found, FoundFile} from '../../../sections/source.js'
import type {Attributes} from '../../../system/attribute-set.js'
import {lstatIfPresent} from '../../../system/disk.js'
import {LARGE_FILE_BYTES} from '../../../system/file-batches.js'
import type {ContentSource, ReadOutcome, SourceRead} from '../../../system/read-source.js'
import {NO_STAMP} from '../../../system/stamp.js'

/** A file whose content must be read. There may be half a million, so it repeats nothing of what was found. */
export class PendingFile implements StoreJob {
  #prepared: {source: ContentSource; size: number} | undefined

  /** `index` is its position in the draft. */
  constructor(
    readonly file: FoundFile,
    public index: number,
  ) {}

  get path(): string {
    return this.file.path
  }

  get source(): ContentSource {
    return (this.#prepared ?? this.file).source
  }

  get size(): number {
    return (this.#prepared ?? this.file).size
  }

  /** What a copy takes on a disk that has holes. */
  get storedBytes(): number {
    return this.#prepared?.size ?? this.file.storedBytes ?? this.size
  }

  get stamp(): number {
    return this.#prepared || this.size > LARGE_FILE_BYTES ? NO_STAMP : this.file.stamp
  }

  compact(outcome: ReadOutcome): ReadOutcome {
    return this.file instanceof TreeFile && 'sha256' in outcome ? this.file.absorb(outcome) : outcome
  }

  /** Takes what the file's `prepare` made in place of the file itself. */
  use(source: ContentSource): void {
    this.#prepared = {source, size: typeof source === 'string' ? (lstatIfPresent(source)?.size ?? 0) : source.length}
  }
}

export function sourceOf(found: Found): string {
  return typeof found.source === 'string' ? found.source : sourcePathOf(found)
}

/** The entry for a file that has been read. What was prepared or generated stands for its source, with its details. */
export function entryOf(file: FoundFile, read: SourceRead, old: Entry | undefined, attributes: Attributes): FileEntry {
  // A disk without holes has not changed the file by filling them in.
  const holes = read.holes ?? (old?.type === 'file' && old.sha256 === read.sha256 ? old.holes : undefined)
  if (read instanceof TreeFile && old?.standIn === undefined && !attributes && !holes) return read
  const {mode, mtime} = file.prepare || typeof file.source !== 'string' ? file : read
  const {path, origin} = file
  const entry: FileEntry = {path, type: 'file', origin, mtime, mode, size: read.size, sha256: read.sha256}
  if (file.kind) entry.kind = file.kind
  if (file.hardLink) entry.hardLink = file.hardLink
  if (holes) entry.holes = holes
  if (attributes) entry.attributes = attributes
  if (file.inherited) entry.inherited = true
  if (old?.type === 'file' && old.standIn !== undefined) entry.standIn = old.standIn
  return entry
}

export function stampAfter(file: FoundFile, read: SourceRead): number {
  return file.prepare ? file.stamp : read.stamp
}
