import type {FileEntry, Manifest, Recall} from '../../manifest/entry.js'
import {RefreshError, reasonOf, UsageError} from '../../system/errors.js'
import type {Work} from '../../system/file-batches.js'
import {sha256Of} from '../../system/ids.js'
import {waitForWriter} from '../../system/lease-lock.js'
import type {Memory} from '../../system/memory.js'
import {baseName} from '../../system/paths.js'
import type {DeliveryOutcome} from '../../system/receiver.js'
import type {Backup, Destination, DestinationContext, Expired, Inspection, InstallAt} from '../destination.js'
import {storedPathOf} from '../stand-ins.js'
import {type Copies, isOutOfRoom, isUnreadable, type MirrorFiles} from './files.js'
import {
  incomingFolder,
  isLeftOver,
  labelFolder,
  MANIFEST,
  PREVIOUS_FOLDER,
  SAVED_CONFIG,
  SPARE_MANIFEST,
} from './layout.js'
import {MirrorLock} from './lock.js'
import {type FoundManifest, findLatestManifest, idAt, isSpareCurrent, labelsSaved} from './manifests.js'
import {describeOtherHistory, locateStranded, type OtherHistory, otherHistoriesOf} from './other-histories.js'
import {PreviousVersions} from './previous.js'
import {signOfBackup} from './unsynced.js'
import {MirrorWriter} from './writer.js'

/** One label's backup in a mirror, open for reading. */
export class MirrorBackup implements Backup {
  readonly manifest: Manifest
  readonly flaw: FoundManifest['flaw']
  readonly stranded: NonNullable<Backup['stranded']>
  readonly #copies: Copies
  readonly #label: string

  constructor(
    private readonly files: MirrorFiles,
    context: Pick<DestinationContext, 'label' | 'configFile'>,
    {manifest, flaw}: FoundManifest,
    readonly others: readonly OtherHistory[] = [],
    private readonly previous?: PreviousVersions,
  ) {
    const {label} = context
    this.#label = label
    this.manifest = manifest
    this.flaw = flaw
    this.stranded = others.flatMap((other) =>
      other.stranded.length > 0 ? describeOtherHistory(files, context, other) : [],
    )
    this.#copies = files.copiesOf(manifest, incomingFolder(label, manifest.header.id))
  }

  async inspect(memory?: Memory, readsAll?: boolean): Promise<Inspection> {
    const [{lost, untidy}, isInOrder, hasWork] = await Promise.all([
      this.#copies.inspect(memory, readsAll),
      this.#isFolderInOrder(),
      this.previous?.hasWork(),
    ])
    return {lost, untidy: untidy || !isInOrder || hasWork === true}
  }

  deliver(files: readonly FileEntry[], work: Work<FileEntry>, installAt?: InstallAt): Promise<DeliveryOutcome[]> {
    return this.#copies.deliver(files, work, installAt)
  }

  async contents(entry: FileEntry): Promise<Buffer> {
    const copy = await this.#copies.read(entry).catch((error: unknown) => {
      if (!isUnreadable(error)) throw error
      throw new RefreshError('DAMAGED_COPY', `${entry.path} cannot be read from the backup: ${reasonOf(error)}.`)
    })
    if (typeof copy !== 'string' && sha256Of(copy) === entry.sha256) return copy
    const fault = copy === 'missing' ? 'missing from' : 'damaged in'
    throw new RefreshError('DAMAGED_COPY', `${entry.path} is ${fault} the backup.`)
  }

  async #isFolderInOrder(): Promise<boolean> {
    const [files, label] = [this.files, this.#label]
    if (this.flaw || this.others.some(({stranded}) => stranded.length === 0)) return false
    const own = await files.list(labelFolder(label))
    const [real, spare] = [MANIFEST, SPARE_MANIFEST].map((name) => own.find(({path}) => baseName(path) === name))
    if (own.some(isLeftOver)) return false
    // A backup by release 1.0 gets its spare when it next changes.
    if (!spare && !this.manifest.header.lineage) return own.some(({path}) => baseName(path) === SAVED_CONFIG)
    if (spare?.type !== 'file' || spare.size !== real?.size) return false
    const [isCurrent, id] = await Promise.all([isSpareCurrent(files, label), idAt(files, spare.path)])
    return isCurrent && id === this.manifest.header.id
  }
}

/** Plain copies, laid out the same way on a disk and on an rclone remote. */
export function openMirror(files: MirrorFiles, context: DestinationContext): Destination {
  const {label, keepDays, notify} = context
  const previous = new PreviousVersions(files, label, keepDays)
  const said = new Set<string>()
  const warnOnce = (warning: {path?: string; message: string; fix: string}): void => {
    if (!said.has(warning.message)) notify({level: 'warning', ...warning})
    said.add(warning.message)
  }
  let wasRead = false

  async function readLatest(recall?: Recall): Promise<MirrorBackup | undefined> {
    await waitForWriter(files.lockRecords())
    const found = await findLatestManifest(files, label, recall)
    const others = found ? await otherHistoriesOf(files, label, found) : []
    previous.follow(
      found?.manifest.header,
      others.flatMap(({stranded}) => stranded.map(storedPathOf)),
    )
    wasRead = true
    if (found?.flaw) {
      warnOnce({
        path: files.nameAt(`${labelFolder(label)}/${MANIFEST}`),
        message:
          found.flaw === 'unmerged'
            ? `the manifest has git's conflict markers in it, so the first side, from ${found.manifest.header.machine.name}, is used`
            : `the manifest is ${found.flaw}, so its spare, of ${found.manifest.header.time}, is used`,
        fix: 'If this folder is still syncing, wait for that. Otherwise the next backup mends it, as does: computer-refresh verify --repair',
      })
    }
    return found && new MirrorBackup(files, context, found, others, previous)
  }

  async function readOtherHistory(id: string): Promise<Backup> {
    const other = (await readLatest())?.others.find(({manifest}) => manifest.header.id === id)
    if (other) return new MirrorBackup(files, context, {manifest: await locateStranded(files, other, previous)})
    throw new UsageError(
      `--at needs an encrypted destination; the plain folder ${files.name} holds only its latest backup.`,
      [`Replaced and deleted files are in ${files.nameAt(PREVIOUS_FOLDER)} for keep-days.`],
    )
  }

  async function expire(dryRun: boolean): Promise<Expired> {
    if (!wasRead) await readLatest()
    const expired = await previous.expire(true)
    if (dryRun) return expired
    await previous.note()
    if (expired.files === 0) return expired
    const lock = new MirrorLock(files)
    try {
      await lock.acquire(previous)
      await previous.expire()
      await previous.save()
    } catch (error) {
      // What has gone is found to be gone next time.
      if (!isOutOfRoom(error)) throw error
    } finally {
      await lock.release()
    }
    return expired
  }

  return {
    async read(at, recall) {
      if (at !== undefined) return readOtherHistory(at)
      const backup = await readLatest(recall)
      for (const warning of backup?.stranded ?? []) warnOnce(warning)
      return backup
    },
    begin: (base, folds) => new MirrorWriter(files, context, base as MirrorBackup | undefined, previous, folds).start(),
    signOfBackup: (tops) => signOfBackup(files, label, tops),
    labels: () => labelsSaved(files),
    previousVersions: () => previous.list(),
    expire,
    plainCopyOf: async (entry) => ({place: entry.path, size: entry.size, ...files.describe(storedPathOf(entry))}),
    close: async () => files.close?.(),
  }
}
