// What every destination does. test/contract/ holds the suite that each must pass.

import type {FileEntry, Manifest, Recall} from '../manifest/entry.js'
import type {Folds} from '../manifest/folds.js'
import {RefreshError} from '../system/errors.js'
import type {Work} from '../system/file-batches.js'
import type {Memory} from '../system/memory.js'
import type {Notify, Prompts} from '../system/notice.js'
import type {ContentSource, ReadOutcome} from '../system/read-source.js'
import type {DeliveryOutcome, Install} from '../system/receiver.js'

export interface DestinationContext {
  label: string
  keepDays: number
  /** All those in the YAML file. */
  labels?: readonly string[]
  /** For the commands that messages suggest. */
  configFile?: string
  /** The user has said to go on from a backup that cannot be read whole. */
  adopt?: boolean
  notify: Notify
  prompts?: Prompts
  signal?: AbortSignal
}

/** One label's place in a destination. Opening it and reading from it write nothing there. */
export interface Destination {
  /**
   * The latest backup, or undefined if the label has none. Throws if that cannot be told: unreachable is never empty.
   * `at` is a snapshot id or a date; a destination without history refuses it with a UsageError. It may take
   * the entries from `recall` once it has seen that its manifest has their digest.
   */
  read(at?: string, recall?: Recall): Promise<Backup | undefined>
  /**
   * Takes the destination's lock, clears up after killed runs, and may prompt (for a new key). Throws if `base`, which
   * came from `read`, is no longer the latest. Not called by a run with nothing to do. The commit will leave
   * what is in `folds` just as it is.
   */
  begin(base: Backup | undefined, folds?: Folds): Promise<Writer>
  /**
   * For a label that `read` finds nothing of: the name of something which shows that it has a backup here all the same,
   * whose manifest is lost or has yet to sync. `tops` are the stored paths that its sources go to.
   */
  signOfBackup?(tops: readonly string[]): Promise<string | undefined>
  /** For `--adopt`: moves a file that is too broken to read out of the way, and keeps it. */
  setBrokenAside?(): Promise<void>
  /** The labels that have a backup here. */
  labels(): Promise<string[]>
  /** The label's replaced and deleted files that are kept in plain sight. A vault has snapshots instead. */
  previousVersions?(): Promise<PlainCopy[]>
  /** Removes those of them whose keep-days are over, even on a full drive. A backup does so too. */
  expire?(dryRun: boolean): Promise<Expired>
  /** The copy of a file in the label's latest backup, where that lies in plain sight. */
  plainCopyOf?(entry: FileEntry): Promise<PlainCopy | undefined>
  close(): Promise<void>
}

export interface Expired {
  files: number
  bytes: number
  /** How many more are past keep-days by this run's clock alone, and go once the next run agrees. */
  due: number
}

/** A file's copy in a destination that is not encrypted. */
export interface PlainCopy {
  /** Where it was stored. */
  place: string
  size: number
  /** Where it is on this machine, if it is: in a file of its own, or inside a zip. */
  file?: string
  zip?: string
  /** Undefined if it has gone since it was listed. */
  read(): Promise<Buffer | undefined>
  /** A shell command that deletes it. */
  removeCommand: string
}

/** For `begin`, when its base is no longer the latest. */
export function overtakenError(where: string): RefreshError {
  return new RefreshError('OVERTAKEN', `Another run backed up to ${where} while this one was scanning.`, [
    'Run the command again.',
  ])
}

export interface Backup {
  manifest: Manifest
  /** Copies that no manifest lists, as version 0.1 left them: `manifest` was made up from them just now. */
  readonly unlisted?: true
  /** Other histories of this label that hold files which this backup lacks. Each was also given as a warning. */
  stranded?: {message: string; fix: string}[]
  /**
   * A cheap check for the next backup. It starts at once, and may run beside the scan. For a caller that `readsAll` the
   * copies anyway, it need not look for those that are missing.
   */
  inspect(memory?: Memory, readsAll?: boolean): Promise<Inspection>
  /**
   * Feeds each file's bytes to a Receiver. Without `installAt` they are only checked. One damaged file does not stop the
   * others. Outcomes are in order.
   */
  deliver(files: readonly FileEntry[], work: Work<FileEntry>, installAt?: InstallAt): Promise<DeliveryOutcome[]>
  /** A small file's content, checked against its hash. */
  contents(entry: FileEntry): Promise<Buffer>
}

export interface Inspection {
  /** Stored paths whose content is no longer there, and must be stored again. */
  lost: Set<string>
  /** `begin` and `commit` have work even if no entry changed: a killed run to clear up, old versions to expire. */
  untidy: boolean
}

/** Where the file at this index goes. There may be half a million, so each is asked about only when its turn comes. */
export type InstallAt = (index: number) => Install

export interface StoreJob {
  path: string
  source: ContentSource
  /** As last seen; the outcome tells the truth. */
  size: number
  /** The source's stamp as last seen, for `readSmallSource`. */
  stamp?: number
  /** Gives an equal outcome that takes less memory, for a destination to hold until `store` ends. */
  compact?(outcome: ReadOutcome): ReadOutcome
  /** The stored content is known to be damaged: write it anew, and never reuse what has the same hash. */
  repair?: boolean
}

export interface Commit {
  /** Each file in it was stored by this writer, or is in the base with the same path and hash. */
  manifest: Manifest
  /** Renders links.sh from the manifests of all the labels that share one. */
  linksScript(manifests: readonly Manifest[]): string
}

/** Until `commit` resolves, and if the process dies, readers see the base or the new backup, whole. */
export interface Writer {
  /**
   * Called once, before `commit`. Reads through src/system/read-source.ts. Trouble with a source is that job's
   * outcome; trouble with the destination throws. Outcomes are in order. `leaving` are the base's paths that the commit
   * will drop, whose places are free again.
   */
  store(jobs: readonly StoreJob[], work: Work<StoreJob>, leaving?: ReadonlySet<string>): Promise<ReadOutcome[]>
  /** May set `standIn` on the entries of the manifest's outline, and give its header another random id. */
  commit(commit: Commit): Promise<void>
  /** After `commit`: what this run has added, where that is not simply the size of its files. */
  readonly addedBytes?: number
  /** Always called. Drops what was not committed, unless a later run can use it, and releases the lock. */
  close(): Promise<void>
}
