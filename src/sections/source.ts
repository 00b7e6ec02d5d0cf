import type {AppConfig, Label, Mapping} from '../config/types.js'
import type {DirectoryEntry, FileEntry, FileKind, LinkEntry, Origin} from '../manifest/entry.js'
import {FileRow} from '../manifest/file-row.js'
import type {Root} from '../mappings/roots.js'
import type {SeenAttributes} from '../system/attributes.js'
import type {Memory} from '../system/memory.js'
import type {Notify} from '../system/notice.js'
import type {ContentSource} from '../system/read-source.js'
import type {Scratch} from '../system/scratch.js'
import {NO_STAMP} from '../system/stamp.js'
import type {Rule, WalkItem} from '../walker/rule.js'

/** A file whose content has not been read yet. */
export interface FoundFile extends Omit<FileEntry, 'sha256' | 'type'>, FileKind {
  source: ContentSource
  /** If it equals the stamp at the last backup, the file is taken as unchanged. */
  stamp: number
  /** Only for a file with several names: equal for those. */
  inode?: string
  /** Only for a file that takes less of its disk than its size. */
  storedBytes?: number
  /** `files` lists it by name, so its vanishing is a problem and no mere note. */
  named?: true
  /**
   * Makes what is stored in place of `source`, such as a database snapshot, in a private file. Called only when the
   * stamp differs. Throwing makes the file a problem, with the error's message, and keeps its last backup.
   */
  prepare?(scratch: Scratch, notify: Notify): Promise<ContentSource>
}

/** What is known of a folder or link beyond its entry. A file's attributes are read with its content. */
type Seen = {source: string; seenAttributes?: SeenAttributes}

/** `stamp` is for a folder of which a later walk may take the same stamp to mean the same names and verdicts. */
export type FoundFolder = DirectoryEntry & Seen & {stamp?: number}

/** A folder with all that is in it, as the last backup has it and as it still is. */
export interface UntouchedFolder {
  entry: DirectoryEntry
  stamp: number
  files: number
  bytes: number
}

export type Found = FoundFile | FoundFolder | (LinkEntry & Seen)

export type FileDetails = Pick<FoundFile, 'size' | 'mode' | 'mtime' | 'stamp' | 'inode' | 'storedBytes'>

/** What a source tells the operation that is gathering. */
export interface Collector {
  add(found: Found): void
  /** This stored path and all below it could not be looked at, which is not a deletion: its backup stays. */
  keep(path: string): void
  /** Something that the config names is missing or empty. If the backup has files there, they are guarded. */
  absent(absence: Absence): void
  notify: Notify
  /** Each verdict that a rule gave, for `explain` and `--verbose`. */
  decided?(item: WalkItem, rule: Rule, included: boolean): void
  /** The file, if it is as it was at the last backup. That may be known without a look at `item.stats`. */
  untouched?(path: string, origin: Origin, item: WalkItem): FoundFile | undefined

  /** The folder, if nothing in it has changed under rules with this stamp. Its content then counts as found. */
  fold?(path: string, origin: Origin, rules: number): UntouchedFolder | undefined
  memory?: Memory
  /** Whether a mapping of any label reaches this path. */
  isMapped?(path: string): boolean
  /** Whether the backup has this stored path from an earlier machine. */
  isInherited?(path: string): boolean
  /** For `explain`: only this absolute path and the folders that lead to it need be visited. */
  focus?: string
  /** Only what the walk itself finds is wanted. Unpushed work is slow to gather, and no rule has a say in it. */
  walkOnly?: true
  /** Real paths that are never entered, with why: destinations and local state. */
  offLimits: ReadonlyMap<string, string>
  signal?: AbortSignal
}

export interface Absence {
  path: string
  source: string
  /** `gone` is the folder of a pattern, which need never have existed. `dangling` is a link that should be followed. */
  state: 'missing' | 'gone' | 'empty' | 'dangling'
  optional: boolean
  /** For what is missing: what to do about its line in the YAML file, and whether that shows a slip in typing. */
  advice?: {fix: string; isSlip: boolean}
}

/** One mapping, listing, app-config or package manager. */
export interface Source {
  origin: Origin
  /** Its line in the YAML file. */
  line: number
  /** The paths below its origin at or under which it finds anything, if these are known before it looks. */
  only?: readonly string[]
  gather(collector: Collector): Promise<void>
}

/** A source that walks a folder: a mapping or an app-config. */
export interface FolderSource extends Source {
  root: Root
  spec: Mapping | AppConfig
  /** Its position in its section's list in the YAML file. */
  index: number
}

/** One source for each of a section's items in the YAML file. */
export function folderSources<Spec extends FolderSource['spec']>(
  label: Label,
  specs: readonly Spec[],
  rootOf: (spec: Spec) => Root,
  gather: (spec: Spec, label: Label, origin: Origin, collector: Collector) => Promise<void>,
): FolderSource[] {
  return specs.map((spec, index) => {
    const root = rootOf(spec)
    const {origin} = root
    return {origin, line: spec.line, root, spec, index, gather: (collector) => gather(spec, label, origin, collector)}
  })
}

/** As `withChanges`, for what was found. */
export function altered<Find extends Found>(found: Find, changes: Partial<Find>): Find {
  const find: Found = found
  if (!(find instanceof FileRow)) return {...found, ...changes}
  const {type, path, origin, size, mode, mtime, source, stamp, named, inode, storedBytes, hardLink}: FoundFile = find
  return {type, path, origin, size, mode, mtime, source, stamp, named, inode, storedBytes, hardLink, ...changes} as Find
}

/** A file that this program makes. It counts as changed only when its content does. */
export function generatedFile(
  origin: Origin,
  path: string,
  content: string | Uint8Array,
): Omit<FoundFile, 'type'> & {type: 'file'} {
  const source = typeof content === 'string' ? Buffer.from(content) : content
  const mtime = Date.now() * 1000
  return {
    type: 'file',
    kind: 'generated',
    path,
    origin,
    mode: 0o644,
    mtime,
    size: source.length,
    source,
    stamp: NO_STAMP,
  }
}
