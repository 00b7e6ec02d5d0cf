import type {Attributes} from '../system/attribute-set.js'

export const SECTION_NAMES = ['mappings', 'listings', 'app-config', 'packages', 'settings'] as const
export type SectionName = (typeof SECTION_NAMES)[number]

/** The part of a label that an entry came from: one mapping, listing, app-config or package manager. */
export interface Origin {
  section: SectionName
  /** Written `~/...` if it was in the home directory. For `packages` and `settings`, a word of their lists. */
  from: string
  /** The stored path that `from` stands for; '' is the top. */
  to: string
}

interface EntryBase {
  /** The stored path: relative, with `/`, and bytes as src/system/names.ts describes. */
  path: string
  origin: Origin
  /** Microseconds since 1970. */
  mtime: number
  /** The path inside the destination, where that cannot hold `path` itself. */
  standIn?: string
  /** From an earlier machine; the latest one never had it, and so has not deleted it. */
  inherited?: true
  attributes?: Attributes
}

/** The compiler knows that a spread drops a class's getter, so this keeps anyone from copying a FileRow that way. */
export declare class FileKind {
  get type(): 'file'
}

export interface FileEntry extends EntryBase, FileKind {
  mode: number
  size: number
  sha256: string
  /** `generated`: made by this program (a listing, remotes.txt), so never restored in place. `sqlite`: a snapshot. */
  kind?: 'generated' | 'sqlite'
  /** A token that the names of one file share. */
  hardLink?: string
  /** How many of its bytes were in holes. */
  holes?: number
}

export interface DirectoryEntry extends EntryBase {
  type: 'directory'
  mode: number
  /** Only leads to something that was chosen. Its mode is kept, for when restore must create it; its time is 0. */
  implied?: true
  /** Another file system was mounted here. */
  mount?: true
}

export interface LinkEntry extends EntryBase {
  type: 'symlink'
  target: string
}

export type Entry = FileEntry | DirectoryEntry | LinkEntry

export interface Machine {
  id: string
  name: string
  home: string
  /** Where `home` leads, if a link is on the way. */
  realHome?: string
  platform: string
  arch: string
}

/** A folder that the `rebuildable` rule left out. */
export interface LeftOut {
  /** Written `~/...` if it was in the home directory. */
  path: string
  kind: string
  /** An earlier machine had it; the latest one has not made it again. */
  inherited?: true
}

export const MOST_LEFT_OUT = 1000
export const MOST_AWAITED = 100
export const LONGEST_LINEAGE = 100

export interface ManifestHeader {
  /** Random hex, new each time the manifest is written. */
  id: string
  /** Random hex that stays the same through all the backups of one label in one destination. */
  series: string
  /** A random token for this backup, then those of its latest ancestors. Absent from release 1.0's. */
  lineage?: string[]
  /** The tokens of the last backups of other series that this machine had written before it. */
  follows?: string[]

  label: string
  /** ISO 8601. */
  time: string
  machine: Machine
  /** The home directories of the machines that wrote this series earlier. */
  formerHomes: string[]
  /** The label's part of the YAML file. */
  config: string
  /** The names of all the labels in that file, which tells when one has been renamed. */
  labels?: string[]
  /** The first of the sources that could not be saved, so that a restore can say what it lacks. */
  unsaved?: {section: SectionName; path: string}[]
  /** The outermost of them, mere caches apart. */
  rebuildable?: LeftOut[]
  /** Sources that an earlier machine had, with nothing in them to save, and that the latest one has not had yet. */
  awaited?: string[]
  /** Extended attributes and hard links were looked for, so an entry without any had none. */
  attributesRead?: true
}

export interface Manifest {
  header: ManifestHeader
  /** Sorted by `comparePaths`, each path once. */
  entries: Entry[]
  /** Of its stored form. A destination that can use a Recall sets it, as it reads or writes the manifest. */
  digest?: string
}

/** What this machine has kept of the manifest with this header. It is good if the digests are equal. */
export type Recall = (header: ManifestHeader) => Manifest | undefined

/** By UTF-16 code unit, so a folder comes before all that is in it. */
export function comparePaths(a: {path: string}, b: {path: string}): number {
  return a.path < b.path ? -1 : a.path > b.path ? 1 : 0
}

export function isFileEntry(entry: Entry): entry is FileEntry {
  return entry.type === 'file'
}

export function originKey({section, from, to}: Origin): string {
  return JSON.stringify([section, from, to])
}

export const isSameOrigin = (a: Origin, b: Origin): boolean =>
  a.section === b.section && a.from === b.from && a.to === b.to
