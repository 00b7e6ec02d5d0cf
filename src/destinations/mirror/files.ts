// What a mirror needs of the place that holds it. disk/ and rclone/ implement this; the rest of the folder is the
// protocol, written once. A place is a path from the mirror's top, and no link on the way to one is ever followed.

import type {FileEntry, Manifest} from '../../manifest/entry.js'
import {errorCode, isDiskFull, isSystemError, reasonOf} from '../../system/errors.js'
import type {Work} from '../../system/file-batches.js'
import type {LockRecords} from '../../system/lease-lock.js'
import type {Memory} from '../../system/memory.js'
import type {Notify} from '../../system/notice.js'
import type {ReadOutcome} from '../../system/read-source.js'
import type {Backup, Inspection, PlainCopy, StoreJob} from '../destination.js'
import type {NameLimits} from '../stand-ins.js'

export interface Item {
  /** Its place, as it is spelled there. */
  path: string
  /** `other` is a link or a special file. */
  type: 'file' | 'folder' | 'other'
  size: number
}

export type Lookup = (place: string) => Item | undefined
export type Chunks = Iterable<Buffer> | AsyncIterable<Buffer>
/** Throws if the run has lost its lock. */
export type LockCheck = () => Promise<void>

/** rclone tells of a full remote only in words. */
export function isOutOfRoom(error: unknown): boolean {
  return isDiskFull(error) || (errorCode(error) === 'RCLONE_FAILED' && /no space left|quota/i.test(reasonOf(error)))
}

/** Whether a read failed, as against finding something wrong in what it read. */
export function isUnreadable(error: unknown): boolean {
  return isSystemError(error) || errorCode(error) === 'RCLONE_FAILED'
}

/** For a `catch`, where the backup can do without the file. */
export function unlessUnreadable(error: unknown): undefined {
  if (!isUnreadable(error)) throw error
}

export function itemsAt(places: readonly string[], lookup: Lookup, type: Item['type']): Item[] {
  return places.flatMap((place) => lookup(place) ?? []).filter((item) => item.type === type)
}

export interface MirrorFiles {
  /** How it is named to people. */
  readonly name: string
  /** How many moves or removals are worth having under way at once. */
  readonly concurrency: number
  /** A write that throws may have happened all the same. */
  readonly mayLoseReplies: boolean
  /** A folder gets another name in one step, whatever it holds. */
  readonly renamesFolders: boolean
  nameAt(place: string): string
  lockRecords(): LockRecords

  /** Empty if there is no such folder. Throws if a link stands in its place. */
  list(folder: string): Promise<Item[]>
  /** For looking up what is in a folder, by its path from there. `wanted` are the only paths that will be asked for. */
  lookIn(folder: string, wanted?: readonly string[]): Promise<Lookup>
  /** Hands a file's bytes to `take`, which may be called again. `other` if something else stands in its place. */
  read<T>(place: string, take: (chunks: Chunks) => Promise<T>): Promise<T | 'other' | undefined>
  /** A small file of our own, such as links.sh. One that is there but cannot be read is empty. */
  textAt(place: string): Promise<string | undefined>
  /** Undefined if it cannot be read. */
  sha256At(place: string): Promise<string | undefined>
  /** How a person reaches and removes this file. */
  describe(place: string): Pick<PlainCopy, 'file' | 'read' | 'removeCommand'>

  /** Replaces a file of our own. With `checkLock` this is the commit: it is durable, and checked at the last moment. */
  write(place: string, content: string | Iterable<string | Uint8Array>, checkLock?: LockCheck): Promise<void>
  /** Replaces a file of our own with a copy of another. A kill may leave it cut short. */
  copy(from: string, to: string): Promise<void>
  /** Makes the folders that lead to `to`, and replaces a file there. A kill may leave it in both places. */
  move(item: Omit<Item, 'size'>, to: string): Promise<void>
  /** Succeeds if it is already gone. */
  remove(item: Omit<Item, 'size'>): Promise<void>
  /** Removes those of these folders that are empty, or hold only others of them. */
  removeEmptyFolders(folders: readonly string[]): Promise<void>
  /**
   * Moves all that is in `incoming` to the same places in the mirror. What is in the way is first shown to `rescue`, and
   * is replaced unless that gives true for having moved it.
   */
  moveIn(incoming: string, rescue: Rescue, checkLock: LockCheck): Promise<void>

  copiesOf(manifest: Manifest, incoming: string): Copies
  /** If it `isResumed`, the folder holds what an interrupted run had copied. That stays only where it equals its source. */
  stageIn(incoming: string, isResumed: boolean): Staging
  /** The last step of a backup. */
  finish?(manifest: Manifest, notify: Notify): Promise<void>
  /** Runs a step that clears up, even after Ctrl-C. */
  tidy(step: () => Promise<void>): Promise<void>
  close?(): Promise<void>
}

export type Rescue = (place: string, present: Item, staged: Item) => Promise<boolean>

/** The per-file work of reading one backup. A copy that is still in the incoming folder comes first. */
export interface Copies extends Pick<Backup, 'deliver'> {
  /** `untidy` here means only that a lock was left, or that links.sh is missing. */
  inspect(memory?: Memory, readsAll?: boolean): Promise<Inspection>
  /** Not checked against its hash. */
  read(entry: FileEntry): Promise<Buffer | 'missing' | 'damaged'>
}

/** The per-file work of writing one backup, into its incoming folder. */
export interface Staging {
  nameLimits(): NameLimits
  store(jobs: readonly StoreJob[], placeOf: (job: StoreJob) => string, work: Work<StoreJob>): Promise<ReadOutcome[]>
  /** Adds what no job stores. Once it resolves, all that was staged has arrived. */
  complete(emptyFolders: readonly string[], linksScript: string | undefined): Promise<void>
  close?(): void
}
