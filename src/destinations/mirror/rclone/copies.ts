import {type FileEntry, isFileEntry, type Manifest} from '../../../manifest/entry.js'
import {errorCode, reasonOf} from '../../../system/errors.js'
import type {Work} from '../../../system/file-batches.js'
import {parentOf} from '../../../system/paths.js'
import {type DeliveryOutcome, type Install, Receiver} from '../../../system/receiver.js'
import type {Inspection, InstallAt} from '../../destination.js'
import {eachAtOnce} from '../../each-at-once.js'
import type {Remote} from '../../rclone/remote.js'
import {storedPathOf} from '../../stand-ins.js'
import type {Copies, Item, Lookup} from '../files.js'
import {LINKS_SCRIPT, LOCKS_FOLDER} from '../layout.js'
import {REQUESTS_AT_ONCE, RemoteListing} from './listing.js'

/** One backup's copies on a remote, found by listing and fetched one by one. */
export class RemoteCopies implements Copies {
  #copies: Promise<Lookup> | undefined

  constructor(
    private readonly remote: Remote,
    private readonly manifest: Manifest,
    private readonly incoming: string,
  ) {}

  async inspect(): Promise<Inspection> {
    const [copyAt, locks] = await Promise.all([this.#listCopies(), this.remote.list(LOCKS_FOLDER)])
    const lost = this.manifest.entries.filter(
      (entry) => isFileEntry(entry) && copyAt(storedPathOf(entry))?.size !== entry.size,
    )
    return {lost: new Set(lost.map((entry) => entry.path)), untidy: locks.length > 0 || !copyAt(LINKS_SCRIPT)}
  }

  async deliver(files: readonly FileEntry[], work: Work<FileEntry>, installAt?: InstallAt): Promise<DeliveryOutcome[]> {
    const copyAt = await this.#listCopies()
    return eachAtOnce([...files.entries()], REQUESTS_AT_ONCE, async ([index, entry]) => {
      work.signal?.throwIfAborted()
      const copy = copyAt(storedPathOf(entry))
      const outcome = copy && (await this.#fetch(copy, entry, installAt?.(index), work))
      work.onProgress?.(entry, entry.size, true)
      return outcome ?? {failed: 'missing', reason: 'its copy is missing from the backup'}
    })
  }

  async read(entry: FileEntry): Promise<Buffer | 'missing' | 'damaged'> {
    const copy = (await (this.#copies ?? this.#listCopies()))(storedPathOf(entry))
    if (!copy) return 'missing'
    return (copy.size === entry.size && (await this.remote.read(copy.path))) || 'damaged'
  }

  async #fetch(
    copy: Item,
    entry: FileEntry,
    install: Install | undefined,
    work: Work<FileEntry>,
  ): Promise<DeliveryOutcome | undefined> {
    const receive = async (chunks: AsyncIterable<Buffer>): Promise<DeliveryOutcome> => {
      const receiver = new Receiver({sha256: entry.sha256, install})
      try {
        let bytes = 0
        for await (const chunk of chunks) {
          receiver.write(chunk)
          bytes += chunk.length
          if (bytes < entry.size) work.onProgress?.(entry, bytes, false)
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
      await this.remote.list(parentOf(this.incoming))
      return {failed: 'damaged', reason: `its copy cannot be read: ${reasonOf(error)}`}
    }
  }

  /** What a killed run had yet to move into place comes first. It is listed first too, as files move the other way. */
  #listCopies(): Promise<Lookup> {
    const {entries} = this.manifest
    const list = async (): Promise<Lookup> => {
      const staged = await RemoteListing.below(this.remote, this.incoming)
      const mirror = await RemoteListing.around(this.remote, entries.filter(isFileEntry).map(storedPathOf))
      return (place) => staged.fileAt(place) ?? mirror.fileAt(place)
    }
    this.#copies = list()
    return this.#copies
  }
}
