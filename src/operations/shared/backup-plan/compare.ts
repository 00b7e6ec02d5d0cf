import {
  type DirectoryEntry,
  type Entry,
  type FileEntry,
  type LinkEntry,
  type Manifest,
  type Origin,
  SECTION_NAMES,
  type SectionName,
} from '../../../manifest/entry.js'
import {withChanges} from '../../../manifest/file-row.js'
import {moveToThisHome, oldHomesOf} from '../../../mappings/homes.js'
import {sourcePathOf} from '../../../mappings/roots.js'
import {altered, type Found, type FoundFile} from '../../../sections/source.js'
import type {Attributes} from '../../../system/attribute-set.js'
import {mayBeCloudOnly} from '../../../system/cloud-only.js'
import {isDiskFull, reasonOf} from '../../../system/errors.js'
import {hashFiles} from '../../../system/hash-files.js'
import type {Notice} from '../../../system/notice.js'
import type {ReadOutcome} from '../../../system/read-source.js'
import type {Scratch} from '../../../system/scratch.js'
import {NO_STAMP} from '../../../system/stamp.js'
import {Meter} from '../meter.js'
import type {LabelRun} from '../run.js'

import {type Change, ChangeList} from './changes.js'
import {isSameSource, twoSourcesError} from './one-source.js'
import {entryOf, PendingFile, sourceOf, stampAfter} from './pending-file.js'
import type {Retention} from './retention.js'
import {areAttributesNew, attributesSeenOf, type SavedAttributes} from './saved-attributes.js'

/** What can change of a file while its content stays. */
const DETAILS = ['mode', 'mtime', 'attributes', 'hardLink'] as const

/** In all that can be seen without reading it. */
function looksLike(found: FoundFile, old: FileEntry): boolean {
  const isAlike = found.size === old.size && found.mtime === old.mtime && found.mode === old.mode
  return isAlike && attributesSeenOf(found) === old.attributes
}

function entryWith(found: Exclude<Found, FoundFile> & {stamp?: number}, attributes: Attributes): Entry {
  const {source: _source, stamp: _stamp, seenAttributes: _seen, ...entry} = found
  return attributes === undefined ? entry : {...entry, attributes}
}

export interface Draft {
  /** The next manifest. Until a pending file is stored, its position holds its old entry, if that can stand in. */
  entries: (Entry | undefined)[]
  stamps: number[]
  toStore: PendingFile[]
  /** The files that could not be stored after all. */
  failed: FoundFile[]
  /** The stored paths that drop out, or become another type of thing. */
  leaving: Set<string>
  changes: ChangeList
  /** Some entry differs, if only in a detail that `changes` does not list, such as a folder's time. */
  edited: boolean
}

interface ComparisonInput {
  run: LabelRun
  manifest: Manifest | undefined
  stamps: Float64Array
  lost: ReadonlySet<string>
  retention: Retention
  /** The entries that this machine has not had: those that stay, and those that it may replace all the same. */
  held: ReadonlySet<Entry>
  overruled: ReadonlySet<Entry>
  sections: readonly SectionName[]
  checksum: boolean
  /** The manifest was made up from copies, whose times and modes never were the sources'. */
  isUnlisted?: boolean
  attributes: SavedAttributes

  /** A folder's new time is stored only along with some other change. */
  ignoresFolderTimes: boolean
  scratch: Scratch
  report(origin: Origin, notice: Notice): void
}

/** Sets what was found beside the last manifest. Both are sorted, so one pass through each does it. */
export class Comparison {
  /** Kept only because this machine never had them. */
  readonly inherited: Entry[] = []
  readonly #input: ComparisonInput
  readonly #oldHomes: string[]
  readonly #areAttributesNew: boolean
  readonly #doubtful: PendingFile[] = []
  #length = 0
  readonly #draft: Draft = {
    entries: [],
    stamps: [],
    toStore: [],
    failed: [],
    leaving: new Set(),
    changes: new ChangeList(),
    edited: false,
  }

  constructor(input: ComparisonInput) {
    this.#input = input
    this.#oldHomes = input.manifest ? oldHomesOf(input.manifest.header) : []
    this.#areAttributesNew = input.manifest !== undefined && areAttributesNew(input.manifest)
  }

  async draft(found: readonly Found[]): Promise<Draft> {
    const {manifest, stamps, retention} = this.#input
    const olds = manifest?.entries ?? []
    // Room for all at once, as a list that grows leaves its earlier copies behind.
    this.#draft.entries = new Array(found.length)
    this.#draft.stamps = new Array(found.length)
    let at = 0
    const passOld = (): void => this.#notFound(olds[at] as Entry, stamps[at++] as number)
    for (const each of found) {
      while (at < olds.length && (olds[at] as Entry).path < each.path) passOld()
      if (at === olds.length || (olds[at] as Entry).path !== each.path) this.#add(each, undefined)
      else if (retention.isOverruled(each.path)) passOld()
      else this.#compare(each, olds[at] as Entry, stamps[at++] as number)
    }
    while (at < olds.length) passOld()
    this.#draft.entries.length = this.#draft.stamps.length = this.#length
    await this.#resolveDoubts()
    return this.#draft
  }

  #push(entry: Entry | undefined, stamp: number = NO_STAMP): number {
    this.#draft.stamps[this.#length] = stamp
    this.#draft.entries[this.#length] = entry
    return this.#length++
  }

  #note(change: Change['change'], item: Entry | Found): void {
    this.#draft.edited = true
    if (item.type !== 'directory' || !item.implied) this.#draft.changes.add(change, item)
  }

  #notFound(old: Entry, stamp: number): void {
    const {retention, held, lost, run, sections} = this.#input
    if (!retention.keeps(old)) {
      this.#drop(old)
      this.#note('gone', old)
      return
    }
    const inherited = held.has(old) || undefined
    if (inherited !== old.inherited) this.#draft.edited = true
    this.#push(
      inherited === old.inherited ? old : withChanges(old, {inherited}),
      this.#areAttributesNew ? NO_STAMP : stamp,
    )
    if (!sections.includes(old.origin.section)) return
    if (inherited) this.inherited.push(old)
    if (lost.has(old.path)) {
      run.notify({
        level: 'warning',
        path: old.path,
        message: 'its copy may be lost, and this machine cannot make another',
        fix: 'Check with: computer-refresh verify',
      })
    }
  }

  #drop(old: Entry): void {
    this.#draft.leaving.add(old.path)
    const {held, overruled} = this.#input
    if (old.type !== 'file' || old.kind === 'generated' || !(held.has(old) || overruled.has(old))) return
    const message =
      'this machine never had this file. It leaves the backup as you asked, and is kept only for keep-days'
    this.#input.run.notify({level: 'warning', path: sourcePathOf(old), message})
  }

  /** `old` is an entry of another type at the same path. */
  #add(found: Found, old: Entry | undefined): void {
    if (old) this.#drop(old)
    this.#note(old ? 'changed' : 'new', found)
    if (found.type !== 'file') return void this.#push(entryWith(found, this.#attributesOf(found)))
    const waiting = found.prepare ? this.#doubtful : this.#draft.toStore
    waiting.push(new PendingFile(found, this.#push(undefined)))
  }

  #compare(current: Found, old: Entry, stamp: number): void {
    const {retention, sections} = this.#input
    let found = current
    if (!sections.includes(old.origin.section)) {
      if (!(old.type === 'directory' && found.type === 'directory') && !isSameSource(old, found))
        throw twoSourcesError(found, old)
      if (found.type === 'directory' && found.implied && old.type === 'directory') return void this.#push(old)
      // What two sections both find is the earlier one's, as in a full run, so that a plain restore gives it.
      const isTheirs = SECTION_NAMES.indexOf(old.origin.section) < SECTION_NAMES.indexOf(found.origin.section)
      if (isTheirs && (old.type !== 'directory' || !old.implied)) found = altered(found, {origin: old.origin})
    }
    const isAsRecorded =
      !old.inherited &&
      (found.origin === old.origin || retention.currentOrigin(old.origin) === retention.currentOrigin(found.origin))
    if (found.type === 'file' && old.type === 'file') this.#compareFile(found, old, stamp, isAsRecorded)
    else if (found.type === 'directory' && old.type === 'directory') this.#compareFolder(found, old, isAsRecorded)
    else if (found.type === 'symlink' && old.type === 'symlink') this.#compareLink(found, old, isAsRecorded)
    else this.#add(found, old)
  }

  #compareFolder(found: Extract<Found, DirectoryEntry>, old: DirectoryEntry, isAsRecorded: boolean): void {
    const attributes = this.#attributesOf(found, old)
    const hasChanged = found.mode !== old.mode || (attributes !== old.attributes && !found.implied)
    const isAlike = isAsRecorded && !hasChanged && found.implied === old.implied && found.mount === old.mount
    const same = isAlike && found.mtime === old.mtime
    if (hasChanged) this.#note('changed', found)
    if (!(this.#input.ignoresFolderTimes ? isAlike : same)) this.#draft.edited = true
    this.#push(same ? old : entryWith(found, attributes))
  }

  #compareLink(found: Extract<Found, LinkEntry>, old: LinkEntry, isAsRecorded: boolean): void {
    const attributes = this.#attributesOf(found, old)
    const hasSameAttributes = attributes === old.attributes
    const same = isAsRecorded && found.target === old.target && found.mtime === old.mtime && hasSameAttributes
    const leadsElsewhere = found.target !== old.target && found.target !== moveToThisHome(old.target, this.#oldHomes)
    if (leadsElsewhere || !hasSameAttributes) this.#note('changed', found)
    if (!same) this.#draft.edited = true
    this.#push(same ? old : entryWith(found, attributes))
  }

  #attributesOf(found: Exclude<Found, FoundFile>, old?: Entry): Attributes {
    if (found.type === 'directory' && found.implied) return undefined
    return this.#input.attributes.of(found, found.seenAttributes, old)
  }

  /** Whether an unchanged file has something that the last backup did not look for. */
  #hasUnsavedPart(found: FoundFile, old: FileEntry): boolean {
    if (!this.#areAttributesNew) return false
    return (found.storedBytes !== undefined && !old.holes) || attributesSeenOf(found) !== old.attributes
  }

  #compareFile(found: FoundFile, old: FileEntry, stamp: number, isAsRecorded: boolean): void {
    const {lost, checksum} = this.#input
    const isLost = lost.size > 0 && lost.has(old.path)
    const isAsSaved = found.kind === old.kind && found.hardLink === old.hardLink
    const isUntouched =
      stamp !== NO_STAMP && stamp === found.stamp && isAsSaved && !checksum && !this.#hasUnsavedPart(found, old)
    if (!isAsRecorded) this.#draft.edited = true
    const kept = isAsRecorded ? old : withChanges(old, {origin: found.origin, inherited: undefined})
    if (isUntouched && !isLost) return void this.#push(kept, stamp)
    // Taking a file off the disk changes its stamp, and a look at its content would bring it back.
    const isInCloud = typeof found.source === 'string' && !found.prepare && mayBeCloudOnly(found.source)
    if (isInCloud && !isLost && looksLike(found, old)) return void this.#push(kept, stamp)
    const file = new PendingFile(found, this.#push(kept))
    if (found.prepare || (found.size === old.size && !isLost && !isInCloud)) this.#doubtful.push(file)
    else {
      this.#note(isLost && found.size === old.size && found.mtime === old.mtime ? 'lost' : 'changed', found)
      this.#draft.toStore.push(file)
    }
  }

  /** Reads the files that may or may not have changed. */
  async #resolveDoubts(): Promise<void> {
    const {run} = this.#input
    const files: PendingFile[] = []
    for (const file of this.#doubtful) if (await this.#prepare(file)) files.push(file)
    const known = files.filter(({index}) => this.#draft.entries[index])
    const reads = await new Meter(run, 'comparing').measure(
      known,
      (job) => job.file.origin,
      (work) => hashFiles(known, work),
    )
    for (const [position, file] of known.entries()) this.#resolve(file, reads[position] as ReadOutcome)
    for (const file of files) if (!this.#draft.entries[file.index]) this.#draft.toStore.push(file)
  }

  async #prepare(job: PendingFile): Promise<boolean> {
    const {file} = job
    const {scratch, report, run} = this.#input
    if (!file.prepare) return true
    run.options.signal?.throwIfAborted()
    try {
      job.use(await file.prepare(scratch, (notice) => report(file.origin, notice)))
      return true
    } catch (error) {
      run.options.signal?.throwIfAborted()
      const why = isDiskFull(error) ? 'there is no room for its snapshot in local state' : reasonOf(error)
      report(file.origin, {
        level: 'problem',
        path: sourceOf(file),
        message: `not saved, and any earlier backup of it stays: ${why}`,
      })
      this.#draft.failed.push(file)
      return false
    }
  }

  #resolve(job: PendingFile, read: ReadOutcome): void {
    const draft = this.#draft
    const {file, index} = job
    const old = draft.entries[index] as FileEntry
    const isSame = 'sha256' in read && read.sha256 === old.sha256

    if (!isSame || this.#input.lost.has(old.path)) {
      this.#note(isSame ? 'lost' : 'changed', file)
      draft.toStore.push(job)
      return
    }
    const {attributes} = this.#input
    const entry = entryOf(file, read, old, attributes.of(file, attributesSeenOf(file, read), old))
    // A generated file's time is when its content last changed; a database's own file may be touched with no change.
    if (file.prepare || typeof file.source !== 'string') entry.mtime = old.mtime
    if (!this.#input.isUnlisted && DETAILS.some((detail) => entry[detail] !== old[detail])) this.#note('changed', file)
    if (entry.kind !== old.kind || entry.holes !== old.holes) draft.edited = true
    draft.entries[index] = entry
    draft.stamps[index] = attributes.isRefused(file) ? NO_STAMP : stampAfter(file, read)
  }
}
