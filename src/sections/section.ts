// What every section does. table.ts lists them; operations ask them, and never test their names.

import type {Config, Label} from '../config/types.js'
import type {Backup} from '../destinations/destination.js'
import type {Entry, FileEntry, Origin} from '../manifest/entry.js'
import type {Notify, Prompts} from '../system/notice.js'
import type {WalkItem} from '../walker/rule.js'
import type {Finding} from './finding.js'
import type {Installer} from './installer.js'
import type {PackageAdvice} from './packages/offer.js'
import type {RepositoryOutcome} from './repositories/restore/job.js'
import type {FoundFile, Source} from './source.js'

/** What a restore was asked to bring back. */
export interface RestoreWish {
  appConfig?: boolean
  repos?: boolean
  /** Write `to/<stored path>`, and leave the usual places alone. */
  to?: string
  /** Only what these match. */
  globs?: readonly string[]
}

/** A list has no place of its own on a machine, so it is written only when it is named, and to another folder. */
export const takesLists = ({to, globs}: RestoreWish): boolean => to !== undefined && Boolean(globs?.length)

/** One label's restore, as a section sees it. */
export interface RestoreContext {
  backup: Backup
  dryRun: boolean
  notify: Notify
  prompts?: Prompts
  /** Every question is to be taken as answered with yes. */
  yes: boolean
  signal?: AbortSignal
  /** Tells how many of a source's folders have been built. */
  onBuilt(origin: Origin, done: number, total: number): void
  /** Where an entry belongs on this machine. Undefined if the globs leave it out or the config has no root for it. */
  placeOf(entry: Entry): string | undefined
  /** The label, if any, whose mappings have a copy of this file, with its backup's time in milliseconds. */
  copyOf(path: string): Promise<{label: string; time: number; isRestored: boolean} | undefined>
  /** Whether nothing is there, or only a folder of other repositories and of files that some label takes. */
  isFree(target: string): Promise<boolean>
  /**
   * Makes a folder in a free place, keeping its files, undoably: `build` creates it at a temporary path beside the
   * target, and it is then renamed into place. If `build` throws, nothing is left. Throws if a link is in the way.
   */
  createFolder(target: string, build: (temporary: string) => Promise<void>): Promise<void>
}

/** What sections add to the result of a label's restore. */
export interface SectionReports {
  repositories: RepositoryOutcome[]
  packages: PackageAdvice[]
}

export interface Built {
  report: Partial<SectionReports>
  /** The stored paths of the entries that the new folders stand for. */
  arrived: string[]
  /** The folders that could not be built. */
  failed: string[]
}

/** One label, as `audit` found it. */
export interface AuditedLabel {
  label: Label
  backup?: Backup
  /** Its backup verifies, lies off this machine and can be opened without it. If not, a finding says so already. */
  isSound: boolean
  /** The files that it would hold after a backup made now. */
  planned(): Iterable<Pick<FileEntry, 'origin' | 'path' | 'kind'>>
  /** The stored paths that such a backup would change. */
  changed(): Iterable<string>
}

export interface AuditContext {
  config: Config
  labels: readonly AuditedLabel[]
  /** The folders that hold a `.git`, but for those that are rebuildable, synced or let go. */
  workTrees: ReadonlySet<string>
  /** Whether a label copies this file or link, or something in this folder, at the next backup if not yet. */
  takes(path: string): boolean
  /** Whether the user has let go of this path, or of a folder above it. */
  isLetGo(path: string): boolean
  /** The files and links at or below a path that nothing accounts for so far. */
  openAt(path: string): readonly string[]
  signal?: AbortSignal
}

/** What a section can give back of the files that no label copies. */
export interface Coverage {
  /** `pushed` if a restore gives the file back; a finding if that is why it would not; undefined to leave it open. */
  fateOf(path: string): 'pushed' | Finding | undefined
  /** Those that `fateOf` gives, and any about what lies outside the home. */
  findings: Finding[]
}

/** A backup that builds on one which another machine may have written. */
export interface CarryContext {
  base: Backup
  /** The entries that this machine has not had, and is about to replace. */
  overruled: ReadonlySet<Entry>
  /** What the section has generated on this machine. */
  found: readonly FoundFile[]
  notify: Notify
}

export interface CarriedOver {
  /** To be stored as well. */
  files: FoundFile[]
  /** What was carried over before, and is needed no longer. */
  settled: Entry[]
}

export interface Section {
  /** One of its sources, and one of its entries, in words. */
  nouns: {source: string; entry: string; entries: string}
  /** `copies` of files, which go back to where they were; `lists` for a person to read; `records` to build from. */
  holds: 'copies' | 'lists' | 'records'
  /** Finding means running other programs, which is slow, and is never done on a saved config's word. */
  runsPrograms?: true
  /** Its files are settings wherever they lie, so `restore --all` rewrites the old home in them. */
  holdsSettings?: true

  /** What a backup of this label stores. */
  sources(label: Label): Source[]
  /** Keeps what an earlier machine's lists hold and this one's lack. Without it, such lists stay as dated copies. */
  carryOver?(context: CarryContext): Promise<CarriedOver>
  /** The files on this machine whose content its installer brings from these entries, fitted to this machine. */
  installsInPlaceOf?(entries: readonly Entry[]): string[]
  /** The words of its list in the YAML file, which `add`, `remove` and `ignore` take after its name and a colon. */
  choices?: {names: readonly string[]; chosenIn(label: Label): readonly string[]}

  /** What `restore` must be given to bring its entries to their places. */
  restoreFlags: readonly string[]
  /** Whether this restore writes its entries as files. */
  writesFiles(wish: RestoreWish): boolean
  /** Makes whole folders from its entries, after the files of the sections before it and ahead of those after. */
  builder?: {isWanted(wish: RestoreWish): boolean; build(context: RestoreContext): Promise<Built>}
  /** Offers its entries as steps, for `restore --install` and the to-do list. */
  installer?: Installer

  /** Which of this machine's files could be had again from its entries. */
  accountFor?(context: AuditContext): Promise<Coverage>

  /** These two are for a section that has no sources, and stores its entries among those of another. */
  isUsedBy?(label: Label): boolean
  owns?(entry: Entry): boolean
  /** Whether a file among copies with no manifest is one of its records. `isTaken`: that source copies such a file. */
  isUnlistedRecord?(item: WalkItem, origin: Origin, isTaken: boolean): boolean
  /** What an entry is counted as, where several make up one thing. */
  unitOf?(entry: Entry): string | undefined
  /** Whether a generated entry holds what a later machine could not generate again. */
  isIrreplaceable?(entry: Entry, all: readonly Entry[]): boolean
}

export function isWanted(section: Section, wish: RestoreWish): boolean {
  return section.writesFiles(wish) || Boolean(section.builder?.isWanted(wish))
}
