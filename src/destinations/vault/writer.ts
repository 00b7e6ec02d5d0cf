import {type FileEntry, isFileEntry} from '../../manifest/entry.js'
import {errorCode, isDiskFull} from '../../system/errors.js'
import type {Work} from '../../system/file-batches.js'
import type {LeaseLock} from '../../system/lease-lock.js'
import type {ReadOutcome} from '../../system/read-source.js'
import type {Commit, StoreJob, Writer} from '../destination.js'
import type {Objects} from './objects/objects.js'
import {takeBack} from './objects/take-back.js'
import {Cutter} from './packs/cutter.js'
import {indexName, readOffers} from './packs/pack-index.js'
import {storeSink} from './packs/pack-sinks.js'
import {Packer} from './packs/packer.js'
import {PieceReader} from './packs/piece-reader.js'
import type {Piece} from './packs/place.js'
import {catalogOf, newSnapshotName, newStem} from './snapshots/catalog.js'
import {type Contents, digestOf} from './snapshots/contents.js'
import {writeParts} from './snapshots/cut-parts.js'
import {writeHead} from './snapshots/head.js'
import type {SnapshotHistory} from './snapshots/history.js'
import {descentAfter} from './snapshots/succession.js'

/** Packs first, then parts, then the snapshot that names them. What an unfinished run sent stays, for the next. */
export class VaultWriter implements Writer {
  readonly #sequence: number
  readonly #attemptedBefore: number
  #reader: PieceReader | undefined

  constructor(
    private readonly objects: Objects,
    private readonly lock: LeaseLock,
    private readonly history: SnapshotHistory,
    private readonly base: Contents | undefined,
  ) {
    this.#sequence = history.nextSequence
    this.#attemptedBefore = objects.attempted.length
  }

  async store(jobs: readonly StoreJob[], work: Work<StoreJob>): Promise<ReadOutcome[]> {
    if (jobs.length === 0) return []
    const damaged = this.#packsHolding(new Set(jobs.filter((job) => job.repair).map((job) => job.path)))
    // Without its index, a pack is offered to no later backup.
    await this.objects.remove([...damaged].map(indexName))
    const packer = new Packer(storeSink(this.objects, {tag: this.history.tag, sequence: this.#sequence}))
    const cutter = new Cutter(this.objects.key.derive('cuts'))
    this.#reader = new PieceReader(packer, cutter, await readOffers(this.objects, damaged))
    return this.#orTakeBack(this.#reader.take(jobs, work))
  }

  /** A full disk is left as it was found. What reached a remote store stays, as sending it again would be slow. */
  async #orTakeBack<T>(writing: Promise<T>): Promise<T> {
    try {
      return await writing
    } catch (error) {
      const names = this.objects.attempted.slice(this.#attemptedBefore)
      // If this fails too, a prune removes them.
      if (isDiskFull(error)) await takeBack(this.objects, this.lock, names).catch(() => {})
      throw error
    }
  }

  /** The ids of the packs that the last snapshot has these files in. */
  #packsHolding(paths: ReadonlySet<string>): Set<string> {
    const entries = paths.size === 0 ? [] : (this.base?.manifest.entries ?? []).filter(({path}) => paths.has(path))
    const pieces = entries.filter(isFileEntry).flatMap(({sha256}) => this.base?.piecesOf(sha256) ?? [])
    return new Set(pieces.map(({block}) => block.pack.id))
  }

  async commit({manifest}: Commit): Promise<void> {
    const {objects, lock, history} = this
    const head = await this.#orTakeBack(writeParts(objects, manifest, this.base, (entry) => this.#piecesOf(entry)))
    manifest.digest = digestOf(head)
    head.manifest.descent = await descentAfter(history, this.base)
    const name = newSnapshotName(objects.key, newStem(history.tag, this.#sequence), 0)
    await lock.assertHeld()
    await this.#orTakeBack(writeHead(objects, name, head))
    await lock.assertHeld().catch(async (error: unknown) => {
      if (errorCode(error) === 'LOCK_LOST') await this.#withdraw(name)
      throw error
    })
    await history.rememberWritten(this.#sequence, manifest.header.series)
    objects.settleCache()
  }

  /** The machine slept just before it wrote the snapshot, and a prune may since have removed what that names. */
  async #withdraw(name: string): Promise<void> {
    const remaining = catalogOf(this.objects).snapshots.filter(({tag}) => tag === this.history.tag)
    if (remaining.length > 1 || !this.base) await this.objects.remove([name])
  }

  #piecesOf({path, size, sha256}: FileEntry): readonly Piece[] {
    const pieces = size === 0 ? [] : (this.#reader?.piecesOf(sha256) ?? this.base?.piecesOf(sha256, path))
    if (!pieces) throw new Error(`${path} is in the manifest, but its content was never stored`)
    return pieces
  }

  get addedBytes(): number {
    return this.objects.sentBytes
  }

  close(): Promise<void> {
    return this.lock.release()
  }
}
