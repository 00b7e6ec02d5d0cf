import fs from 'node:fs'
import {uptime} from 'node:os'
import {type FileEntry, isFileEntry, type Manifest} from '../../manifest/entry.js'
import {lstatIfPresent, namesIn} from '../../system/disk.js'
import {RefreshError} from '../../system/errors.js'
import {runFileBatches, type Work} from '../../system/file-batches.js'
import {sha256Of} from '../../system/ids.js'
import {childPath} from '../../system/paths.js'
import {RealFolders} from '../../system/real-folders.js'
import type {DeliveryOutcome} from '../../system/receiver.js'
import {ASIDE_FILES, runAside} from '../../system/threads.js'
import type {Backup, Delivery, DestinationContext, Inspection} from '../destination.js'
import {SPECIAL_TO_GIT, storedPathOf} from '../stand-ins.js'
import {Copies, type CopyRoots} from './copies.js'
import {deliverTask, openCopy} from './deliver-task.js'
import {inspectTask} from './inspect-task.js'
import {incomingFolder, LINKS_SCRIPT, LOCKS_FOLDER, labelFolder, SAVED_CONFIG} from './layout.js'
import {isInGitWorkTree} from './name-limits.js'
import {PreviousVersions} from './previous.js'
import {isLeftOver} from './settle.js'

function isSpecialToGit(entry: FileEntry): boolean {
  const place = storedPathOf(entry)
  return /\.git/i.test(place) && place.split('/').some((name) => name.search(SPECIAL_TO_GIT) >= 0)
}

export class MirrorBackup implements Backup {
  readonly #root: string
  readonly #context: DestinationContext

  constructor(
    root: string,
    context: DestinationContext,
    readonly manifest: Manifest,
  ) {
    this.#root = root
    this.#context = context
  }

  async inspect(): Promise<Inspection> {
    const files = this.manifest.entries.filter(isFileEntry)
    const sizes = new Float64Array(files.map((file) => file.size))
    const isLarge = files.length >= ASIDE_FILES
    // A power cut can leave a new copy short, so sizes are looked at again once the machine has restarted.
    const trustSizes = isLarge && Date.parse(this.manifest.header.time) > Date.now() - uptime() * 1000
    const batch = {roots: this.#roots(), places: files.map(storedPathOf).join('\0'), sizes, trustSizes}
    const indexes = await runAside(inspectTask, batch, isLarge)
    const lost = new Set(indexes.map((index) => (files[index] as FileEntry).path))
    // The folder has been put under git since these were stored, so they now need stand-ins.
    if (isInGitWorkTree(this.#root)) for (const file of files) if (isSpecialToGit(file)) lost.add(file.path)
    return {lost, untidy: this.#isUntidy()}
  }

  deliver(deliveries: readonly Delivery[], work: Work<Delivery>): Promise<DeliveryOutcome[]> {
    const roots = this.#roots()
    const fileOf = ({entry, install}: Delivery) => ({place: storedPathOf(entry), sha256: entry.sha256, install})
    return runFileBatches(deliverTask, deliveries, (batch) => ({roots, files: batch.map(fileOf)}), work)
  }

  async contents(entry: FileEntry): Promise<Buffer> {
    const copy = openCopy(new Copies(this.#roots()), storedPathOf(entry))
    try {
      const bytes = copy?.size === entry.size ? fs.readFileSync(copy.descriptor) : undefined
      if (bytes && sha256Of(bytes) === entry.sha256) return bytes
      throw new RefreshError('DAMAGED_COPY', `${entry.path} is ${copy ? 'damaged in' : 'missing from'} the backup.`)
    } finally {
      if (copy) fs.closeSync(copy.descriptor)
    }
  }

  #roots(): CopyRoots {
    const incoming = incomingFolder(this.#context.label, this.manifest.header.id)
    return {root: this.#root, incoming: new RealFolders(this.#root).has(incoming) ? incoming : undefined}
  }

  #isUntidy(): boolean {
    const {label, keepDays} = this.#context
    const names = namesIn(childPath(this.#root, labelFolder(label)))
    return (
      names.some(isLeftOver) ||
      !names.includes(SAVED_CONFIG) ||
      lstatIfPresent(childPath(this.#root, LOCKS_FOLDER)) !== undefined ||
      lstatIfPresent(childPath(this.#root, LINKS_SCRIPT)) === undefined ||
      new PreviousVersions(this.#root, label).hasExpired(keepDays)
    )
  }
}
