import {type FileEntry, isFileEntry, type Manifest} from '../../manifest/entry.js'
import {errorCode, RefreshError, reasonOf} from '../../system/errors.js'
import type {Work} from '../../system/file-batches.js'
import {sha256Of} from '../../system/ids.js'
import {type DeliveryOutcome, Receiver} from '../../system/receiver.js'
import type {Backup, Delivery, DestinationContext, Inspection} from '../destination.js'
import {incomingFolder, LINKS_SCRIPT, LOCKS_FOLDER, labelFolder, SAVED_CONFIG} from '../mirror/layout.js'
import type {Remote, RemoteItem} from '../rclone/remote.js'
import {storedPathOf} from '../stand-ins.js'
import {inLanes} from './lanes.js'
import {namesIn} from './manifests.js'
import {hasExpired} from './previous.js'
import {isLitter} from './settle.js'
import {Tree} from './tree.js'

type FindCopy = (place: string) => RemoteItem | undefined

export class RemoteBackup implements Backup {
  #copies: Promise<FindCopy> | undefined

  constructor(
    private readonly remote: Remote,
    private readonly context: DestinationContext,
    readonly manifest: Manifest,
  ) {}

  async inspect(): Promise<Inspection> {
    const {remote} = this
    const {label, keepDays} = this.context
    const [copyAt, names, locks, expired] = await Promise.all([
      this.#listCopies(),
      namesIn(remote, labelFolder(label)),
      namesIn(remote, LOCKS_FOLDER),
      hasExpired(remote, label, keepDays),
    ])
    const lost = this.manifest.entries.filter(
      (entry) => isFileEntry(entry) && copyAt(storedPathOf(entry))?.size !== entry.size,
    )
    const incomplete = !names.includes(SAVED_CONFIG) || !copyAt(LINKS_SCRIPT)
    const untidy = incomplete || expired || names.some(isLitter) || locks.length > 0
    return {lost: new Set(lost.map((entry) => entry.path)), untidy}
  }

  async deliver(deliveries: readonly Delivery[], work: Work<Delivery>): Promise<DeliveryOutcome[]> {
    const copyAt = await this.#listCopies()
    return inLanes(deliveries, async (delivery) => {
      work.signal?.throwIfAborted()
      const copy = copyAt(storedPathOf(delivery.entry))
      const outcome = copy && (await this.#fetch(copy, delivery, work))
      work.onProgress?.(delivery, delivery.size, true)
      return outcome ?? {failed: 'missing', reason: 'its copy is missing from the backup'}
    })
  }

  async contents(entry: FileEntry): Promise<Buffer> {
    const copy = (await (this.#copies ?? this.#listCopies()))(storedPathOf(entry))
    const bytes = copy?.size === entry.size ? await this.remote.read(copy.path) : undefined
    if (bytes && sha256Of(bytes) === entry.sha256) return bytes
    throw new RefreshError('DAMAGED_COPY', `${entry.path} is ${copy ? 'damaged in' : 'missing from'} the backup.`)
  }

  async #fetch(copy: RemoteItem, delivery: Delivery, work: Work<Delivery>): Promise<DeliveryOutcome | undefined> {
    const receive = async (chunks: AsyncIterable<Buffer>): Promise<DeliveryOutcome> => {
      const receiver = new Receiver({sha256: delivery.entry.sha256, install: delivery.install})
      try {
        let bytes = 0
        for await (const chunk of chunks) {
          receiver.write(chunk)
          bytes += chunk.length
          if (bytes < delivery.size) work.onProgress?.(delivery, bytes, false)
        }
        return receiver.finish()
      } finally {
        receiver.abandon()
      }
    }
    try {
      return await this.remote.download(copy.path, receive)
    } catch (error) {
      if (errorCode(error) !== 'RCLONE_FAILED') throw error
      // This throws if the trouble is with the remote, and not with one file.
      await this.remote.list(labelFolder(this.context.label))
      return {failed: 'damaged', reason: `its copy cannot be read: ${reasonOf(error)}`}
    }
  }

  /** What a killed run had yet to move into place comes first. It is listed first too, as files move the other way. */
  #listCopies(): Promise<FindCopy> {
    const {entries, header} = this.manifest
    const list = async (): Promise<FindCopy> => {
      const staged = await Tree.below(this.remote, incomingFolder(this.context.label, header.id))
      const mirror = await Tree.around(this.remote, entries.filter(isFileEntry).map(storedPathOf))
      return (place) => staged.fileAt(place) ?? mirror.fileAt(place)
    }
    this.#copies = list()
    return this.#copies
  }
}
