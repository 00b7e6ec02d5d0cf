import type {Backup} from '../../destinations/destination.js'
import type {Entry, FileEntry, LinkEntry} from '../../manifest/entry.js'
import {moveToThisHome} from '../../mappings/homes.js'
import type {Notice} from '../../system/notice.js'
import {baseName, childPath} from '../../system/paths.js'
import type {State} from '../shared/journal/changes.js'
import type {OpenLabel} from '../shared/run.js'

/** An entry that is not restored itself, as the step `by` of another label, or else a link, stands in for it. */
export interface Substitute {
  entry: Entry
  by?: Step
}

/** Another label's copy of a step's file. */
export interface PassedOver {
  part: Part
  entry: FileEntry
  /** What its label was told, if it is an earlier version. */
  notice?: Notice
}

/** One label's share of a restore. */
export interface Part {
  run: OpenLabel<object>
  backup: Pick<Backup, 'manifest' | 'deliver' | 'contents'>
  oldHomes: readonly string[]
  restoredByOthers?: Substitute[]
  /** It goes where the config says, and not to another folder. */
  isInPlace?: boolean
  /** Where any of its entries would go, wanted or not. */
  targetOf?(entry: Entry): Target | undefined
  settings?: {linkTarget(entry: Entry, target: string): string}
}

/** A folder that the config, or `--to`, lets a restore write in. */
export interface TargetRoot {
  from: string
  /** The stored path that it stands for. */
  to: string
  /** The folders below it that the config names, at which a link is followed. */
  leading: ReadonlySet<string>
  /** It is this system's folder for a tool's settings, and stands for the one that the config names. */
  isMoved?: boolean
}

export interface Target {
  root: TargetRoot
  relativePath: string
}

/** An entry that a restore wants, and where it goes. */
export interface Placed {
  entry: Entry
  target: Target
  /** Absolute, and as the config spells it. */
  path: string
}

export type Action =
  | 'create'
  | 'replace'
  /** The content is right; the mode or time is not, or extended attributes are to be set. */
  | 'update'
  | 'same'
  /** It differs, and is left as it is. */
  | 'keep'
  /** A stale WAL or journal beside a database, or an earlier copy of settings that move to this system's folder. */
  | 'remove'

/** What a restore does at one path. */
export interface Step {
  part: Part
  /** Absent for a folder that only leads somewhere, and for a removal. */
  entry?: Entry
  target: string
  action: Action
  before?: State
  after?: State
  parent?: FolderStep
  /** For a removal: the step that it is done for. */
  makesWayFor?: Step
  /** The step that was planned before it in the same folder. */
  earlierInFolder?: Step
  passedOver?: PassedOver[]
  /** In the journal, once it is there. */
  number?: number
  /**
   * What it would replace is work that was done here after this machine last agreed with the backup, which for `both` has
   * changed too. For `elsewhere`, this machine has only agreed on it with another backup.
   */
  editedHere?: 'alone' | 'both' | 'elsewhere'
  /** For an update: its extended attributes are to be set, and these, or `{}`, are the ones that it has. */
  attributesBefore?: string
  /** A file that is here already, though not in this plan, and that this one is to be a hard link to. */
  earlierName?: string
  /** Another name of the file that it replaces, which stays. */
  splitFrom?: string
  /** Set if it could not be carried out. */
  failed?: true
  /** It was installed from a copy that differs from its entry, as `--no-verify` allows. */
  isAltered?: true
  /** The disk refused to make it a hard link. */
  isUnlinked?: true
  /** Its content may hold an old home directory. */
  mayMentionHome?: true
}

export interface FolderStep extends Step {
  after: Extract<State, {type: 'directory'}>
  /** The last step that was planned in it. */
  lastInside?: Step
}

/** What a link of the backup holds on this machine. */
export function linkTargetOf({oldHomes, settings}: Part, entry: LinkEntry): string {
  const target = moveToThisHome(entry.target, oldHomes)
  return settings?.linkTarget(entry, target) ?? target
}

/** The step for a file or link. There may be half a million, so it holds nothing that its entry and folder can tell. */
export class LeafStep implements Step {
  earlierInFolder?: Step = undefined
  number?: number = undefined
  /** Set only where it is not the entry's own, as behind a link. */
  declare name?: string
  /** An entry stands for a file that has its mode and time, as most have when a restore is run again. */
  #before: State | FileEntry | undefined

  constructor(
    public part: Part,
    public entry: FileEntry | LinkEntry,
    readonly parent: FolderStep,
    public action: Action,
    before: State | undefined,
  ) {
    const isAlike =
      before?.type === 'file' && entry.type === 'file' && before.mode === entry.mode && before.mtime === entry.mtime
    this.#before = isAlike ? entry : before
  }

  get before(): State | undefined {
    const before = this.#before
    return before && 'path' in before ? {type: 'file', mode: before.mode, mtime: before.mtime} : before
  }

  set before(before: State | undefined) {
    this.#before = before
  }

  get target(): string {
    return childPath(this.parent.target, this.name ?? baseName(this.entry.path))
  }

  get after(): State {
    const {entry} = this
    return entry.type === 'file' ? entry : {type: 'symlink', target: linkTargetOf(this.part, entry), mtime: entry.mtime}
  }
}

export interface RestorePlan {
  /** Parents first. */
  folders: FolderStep[]
  leaves: Step[]
}

export const changesDisk = ({action}: Step): boolean => action !== 'same' && action !== 'keep'

/** Whether something new is put at its target. */
export const isWrite = ({action}: Step): boolean => action === 'create' || action === 'replace'

/** Whether its target has the backup's content already. */
export const isHereAlready = ({action}: Step): boolean => action === 'same' || action === 'update'

export function stepsWhere({folders, leaves}: RestorePlan, isWanted: (step: Step) => boolean): Step[] {
  return (folders as Step[]).filter(isWanted).concat(leaves.filter(isWanted))
}
