import fs from 'node:fs'
import type {Manifest} from '../../manifest/entry.js'
import {manifestText} from '../../manifest/format.js'
import {isAbandonedWrite, writeAtomically} from '../../system/atomic-write.js'
import {lstatIfPresent, namesIn, removeIfEmpty, removeTree} from '../../system/disk.js'
import {flushIfRemovable} from '../../system/drives.js'
import {runFileBatches, type Work} from '../../system/file-batches.js'
import {randomId} from '../../system/ids.js'
import {acquireLock, type Lock} from '../../system/lock.js'
import {childPath} from '../../system/paths.js'
import type {ReadOutcome} from '../../system/read-source.js'
import {RealFolders, readRegularFile} from '../../system/real-folders.js'
import {type Commit, type DestinationContext, overtakenError, type StoreJob, type Writer} from '../destination.js'
import {
  GIT_IGNORE,
  incomingFolder,
  LINKS_SCRIPT,
  LOCKS_FOLDER,
  labelFolder,
  NEXT_MANIFEST,
  OWN_FOLDER,
  SAVED_CONFIG,
} from './layout.js'
import {isLatest, labelsStarted, readLatestManifest} from './manifests.js'
import {isInGitWorkTree, nameLimitsOf} from './name-limits.js'
import {Places, refuseRivalSources, warnOfDamagedNeighbour} from './places.js'
import {PreviousVersions} from './previous.js'
import {Settling} from './settle.js'
import {makeStagedFolder, storeTask} from './store-task.js'

function holds(path: string, text: string): boolean {
  return readRegularFile(path)?.toString() === text
}

function writeIfChanged(path: string, text: string): void {
  if (!holds(path, text)) writeAtomically(path, text, {durable: false})
}

/** Stages all new content out of sight, so that until the commit the mirror is exactly the last backup. */
class MirrorWriter implements Writer {
  readonly #others = new Map<string, Manifest>()
  #places: Places | undefined
  #staging: string | undefined

  constructor(
    readonly root: string,
    readonly context: DestinationContext,
    readonly base: Manifest | undefined,
    readonly lock: Lock,
  ) {}

  async start(): Promise<void> {
    const {root} = this
    const {label, notify} = this.context
    await new Settling(root, label, notify).recover()
    for (const other of labelsStarted(root).filter((each) => each !== label)) {
      try {
        await new Settling(root, other, notify).recover()
        const manifest = readLatestManifest(root, other)
        if (manifest) this.#others.set(other, manifest)
      } catch (error) {
        warnOfDamagedNeighbour(error, other, notify)
      }
    }
    for (const folder of [root, childPath(root, OWN_FOLDER)]) {
      const isOurs = (name: string): boolean => /^\.git(ignore|attributes)\./.test(name) && isAbandonedWrite(name)
      for (const name of namesIn(folder).filter(isOurs)) removeTree(childPath(folder, name))
    }
    if (!isLatest(root, label, this.base?.header.id)) throw overtakenError(root)
    this.#staging = new RealFolders(root).make(incomingFolder(label, randomId()))
  }

  async store(jobs: readonly StoreJob[], work: Work<StoreJob>, leaving?: ReadonlySet<string>): Promise<ReadOutcome[]> {
    const staging = this.#staging as string
    const places = new Places(nameLimitsOf(this.root, staging), this.base, leaving, this.#others.values())
    this.#places = places
    const batchOf = (batch: StoreJob[]) => ({
      staging,
      sources: batch.map((job) => job.source),
      places: batch.map((job) => places.of(job)),
      stamps: batch.map((job) => job.stamp),
    })
    const outcomes = await runFileBatches(
      storeTask,
      jobs,
      batchOf,
      work,
      (outcome, job) => job.compact?.(outcome) ?? outcome,
    )
    places.noteStored(jobs, outcomes)
    return outcomes
  }

  async commit({manifest, linksScript}: Commit): Promise<void> {
    const {root} = this
    const {label, keepDays, notify} = this.context
    const staging = this.#staging as string
    refuseRivalSources(root, manifest, this.#others)
    for (const folder of (this.#places as Places).record(manifest.entries)) stageFolder(staging, folder)
    const script = linksScript([manifest, ...this.#others.values()])
    if (!holds(childPath(root, LINKS_SCRIPT), script))
      fs.writeFileSync(childPath(staging, LINKS_SCRIPT), script, {mode: 0o700})
    writeIfChanged(childPath(root, `${OWN_FOLDER}/.gitignore`), GIT_IGNORE)
    await flushIfRemovable(root)

    this.lock.assertHeld()
    const folder = childPath(root, labelFolder(label))
    const incoming = childPath(root, incomingFolder(label, manifest.header.id))
    fs.renameSync(staging, incoming)
    this.#staging = incoming
    writeAtomically(childPath(folder, NEXT_MANIFEST), manifestText(manifest))
    this.#staging = undefined

    await new Settling(root, label, notify).settle(this.base, manifest)
    new PreviousVersions(root, label).expire(keepDays)
    writeIfChanged(childPath(folder, SAVED_CONFIG), manifest.header.config)
    if (isInGitWorkTree(root)) await (await import('./git-check.js')).prepareForGit(root, manifest, notify)
    await flushIfRemovable(root)
  }

  async close(): Promise<void> {
    try {
      if (this.#staging !== undefined) removeTree(this.#staging)
    } finally {
      this.lock.release()
      removeIfEmpty(childPath(this.root, LOCKS_FOLDER))
    }
  }
}

function stageFolder(staging: string, place: string): void {
  try {
    makeStagedFolder(staging, place)
  } catch (error) {
    // The manifest holds the folder either way; only a mirror that has gone matters here.
    if (!lstatIfPresent(staging)) throw error
  }
}

export async function beginWriting(
  root: string,
  context: DestinationContext,
  base: Manifest | undefined,
): Promise<Writer> {
  const lock = await acquireLock(new RealFolders(root).make(LOCKS_FOLDER), root)
  const writer = new MirrorWriter(root, context, base, lock)
  try {
    await writer.start()
    return writer
  } catch (error) {
    await writer.close()
    throw error
  }
}
