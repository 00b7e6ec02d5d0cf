import type {Backup} from '../../destinations/destination.js'
import type {Entry} from '../../manifest/entry.js'
import type {OpenLabel} from '../run.js'
import type {State} from '../undo/journal.js'

/** One label's share of a restore. */
export interface Part {
  run: OpenLabel<object>
  backup: Pick<Backup, 'manifest' | 'deliver'>
  oldHomes: readonly string[]
  /** The stored paths of its files that another label's copy stands in for. */
  twins?: string[]
}

/** A folder that the config, or `--to`, lets a restore write in. */
export interface TargetRoot {
  from: string
  /** The stored path that it stands for. */
  to: string
  /** The folders below it that the config names, at which a link is followed. */
  leading: ReadonlySet<string>
}

export type Action =
  | 'create'
  | 'replace'
  /** The content is right; the mode or time is not. */
  | 'update'
  | 'same'
  /** It differs, and is left as `--keep-existing` asks. */
  | 'keep'
  /** A stale WAL or journal, which would corrupt the database restored beside it. */
  | 'remove'

export interface Step {
  part: Part
  /** Absent for a folder that only leads somewhere, and for a removal. */
  entry?: Entry
  target: string
  action: Action
  before?: State
  after?: State
  parent?: FolderStep
  /** For a removal: the database that it belongs to. */
  makesWayFor?: Step
  /** Set if it could not be carried out. */
  failed?: true
  /** Its content may hold an old home directory. */
  mayMentionHome?: true
}

export interface FolderStep extends Step {
  after: Extract<State, {type: 'directory'}>
  /** What is planned in it, by folded name. */
  children: Map<string, Step[]>
}

export interface RestorePlan {
  /** Parents first. */
  folders: FolderStep[]
  leaves: Step[]
}

export function changesDisk(step: Step): boolean {
  return step.action !== 'same' && step.action !== 'keep'
}
