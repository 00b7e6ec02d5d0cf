import fs from 'node:fs'
import type {Entry, Manifest} from '../../manifest/entry.js'
import {manifestText} from '../../manifest/format.js'
import {isAbandonedWrite, writeAtomically} from '../../system/atomic-write.js'
import {lstatIfPresent, namesIn, removeIfEmpty, removeTree} from '../../system/disk.js'
import {flushIfRemovable} from '../../system/drives.js'
import {RefreshError} from '../../system/errors.js'
import {runFileBatches, type Work} from '../../system/file-batches.js'
import {randomId} from '../../system/ids.js'
import {acquireLock, type Lock} from '../../system/lock.js'
import {childPath} from '../../system/paths.js'
import type {ReadOutcome} from '../../system/read-source.js'
import {RealFolders, readRegularFile} from '../../system/real-folders.js'
import type {Commit, DestinationContext, StoreJob, Writer} from '../destination.js'
import {type StandIns, storedPathOf} from '../stand-ins.js'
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
import {freePlaces, refuseRivalSources} from './places.js'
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
  /** The places of the files stored in this run, where they differ from their paths. */
  readonly #standIns = new Map<string, string | undefined>()
  #places: StandIns | undefined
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
    const labels = labelsStarted(root)
    for (const each of labels) await new Settling(root, each, notify).recover()
    for (const folder of [root, childPath(root, OWN_FOLDER)]) {
      const isOurs = (name: string): boolean => /^\.git(ignore|attributes)\./.test(name) && isAbandonedWrite(name)
      for (const name of namesIn(folder).filter(isOurs)) removeTree(childPath(folder, name))
    }
    if (!isLatest(root, label, this.base?.header.id)) {
      throw new RefreshError('OVERTAKEN', `Another run backed up to ${root} while this one was scanning.`, [
        'Run the command again.',
      ])
    }
    for (const other of labels.filter((each) => each !== label)) {
      const manifest = readLatestManifest(root, other)
      if (manifest) this.#others.set(other, manifest)
    }
    this.#staging = new RealFolders(root).make(incomingFolder(label, randomId()))
  }

  async store(jobs: readonly StoreJob[], work: Work<StoreJob>, leaving?: ReadonlySet<string>): Promise<ReadOutcome[]> {
    const staging = this.#staging as string
    const staying = this.base?.entries.filter((entry) => !leaving?.has(entry.path)) ?? []
    const places = freePlaces(nameLimitsOf(this.root, staging), staying, [...this.#others.values()])
    this.#places = places
    const batchOf = (batch: StoreJob[]) => ({
      staging,
      sources: batch.map((job) => job.source),
      places: batch.map((job) => places.placeOf(job.path, false)),
    })
    const outcomes = await runFileBatches(storeTask, jobs, batchOf, work)
    const hadStandIn = new Set(staying.filter((entry) => entry.standIn).map((entry) => entry.path))
    jobs.forEach(({path}, index) => {
      const place = places.placeOf(path, false)
      if ('failed' in (outcomes[index] as ReadOutcome) || (place === path && !hadStandIn.has(path))) return
      this.#standIns.set(path, place === path ? undefined : place)
    })
    return outcomes
  }

  async commit({manifest, linksScript}: Commit): Promise<void> {
    const {root} = this
    const {label, keepDays, notify} = this.context
    const staging = this.#staging as string
    refuseRivalSources(root, manifest, this.#others)
    this.#placeEntries(manifest.entries, staging)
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

  /** Records each entry's place, and stages the folders that hold no file, for those who browse the mirror. */
  #placeEntries(entries: Entry[], staging: string): void {
    const places = this.#places as StandIns
    const oldFolders = new Set(this.base?.entries.filter((entry) => entry.type === 'directory').map(storedPathOf))
    const fullFolders = new Set<string>()
    for (const entry of entries)
      if (entry.type === 'file') fullFolders.add(entry.path.slice(0, entry.path.lastIndexOf('/')))
    entries.forEach((entry, index) => {
      let standIn = entry.standIn
      if (entry.type === 'file' && this.#standIns.has(entry.path)) standIn = this.#standIns.get(entry.path)
      if (entry.type === 'directory') {
        const place = places.placeOf(entry.path, true)
        standIn = place === entry.path ? undefined : place
        if (!oldFolders.has(place) && !fullFolders.has(entry.path)) stageFolder(staging, place)
      }
      // The base shares its unchanged entries with this manifest, and must keep its own places.
      if (standIn !== entry.standIn) entries[index] = {...entry, standIn}
    })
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
