import {type FileEntry, isFileEntry, type Manifest} from '../../manifest/entry.js'
import type {Work} from '../../system/file-batches.js'
import type {DeliveryOutcome} from '../../system/receiver.js'
import type {Backup, Inspection, InstallAt} from '../destination.js'
import {eachAtOnce} from '../each-at-once.js'
import {checkMarker} from './keys/marker.js'
import {hasDeadLock} from './lock.js'
import {asFault, ObjectFault} from './objects/envelope.js'
import {MARKER} from './objects/names.js'
import type {Objects} from './objects/objects.js'
import {indexName} from './packs/pack-index.js'
import {isPresent, type Piece} from './packs/place.js'
import {Unpacker} from './packs/unpacker.js'
import type {Contents} from './snapshots/contents.js'
import {objectsOf} from './snapshots/head.js'

/** The objects that hold a snapshot's manifest. */
export function manifestObjectsOf({head, parts}: Contents): string[] {
  return [head.name, ...objectsOf(parts)]
}

/** One snapshot, open for reading. */
export class VaultBackup implements Backup {
  readonly manifest: Manifest
  stranded: Backup['stranded']
  readonly #unpacker: Unpacker

  constructor(
    private readonly objects: Objects,
    readonly snapshot: Contents,
    private readonly needsSuccessor: boolean,
  ) {
    this.manifest = snapshot.manifest
    this.#unpacker = new Unpacker(objects, (entry) => this.#piecesOf(entry))
  }

  /** Tells lost packs from the listing that found the snapshot, and downloads none. */
  async inspect(): Promise<Inspection> {
    const {head, parts, packs} = this.snapshot
    const {location} = this.objects
    const gone = new Set(packs.filter((pack) => !isPresent(location, pack)))
    const isLost = (entry: FileEntry): boolean => this.#piecesOf(entry).some(({block}) => gone.has(block.pack))
    const lost = gone.size === 0 ? [] : this.manifest.entries.filter(isFileEntry).filter(isLost)
    const toMend = this.objects.toMend([MARKER, ...manifestObjectsOf(this.snapshot)])
    return {
      lost: new Set(lost.map((entry) => entry.path)),
      untidy:
        this.needsSuccessor ||
        parts.length < head.parts.length ||
        toMend.length > 0 ||
        (await hasDeadLock(this.objects)),
    }
  }

  async deliver(files: readonly FileEntry[], work: Work<FileEntry>, installAt?: InstallAt): Promise<DeliveryOutcome[]> {
    await this.#recheck(!installAt)
    return this.#unpacker.deliver(files, work, installAt)
  }

  contents(entry: FileEntry): Promise<Buffer> {
    return this.#unpacker.contents(entry)
  }

  #piecesOf(entry: FileEntry): readonly Piece[] {
    return this.snapshot.piecesOf(entry.sha256) ?? []
  }

  /**
   * Reads the manifest from the store, as it may have come from the cache, which a new machine will not have.
   * `everything` adds the spare copies, the marker and the indexes.
   */
  async #recheck(everything: boolean): Promise<void> {
    const {objects} = this
    const indexes = this.snapshot.packs.map(({id}) => indexName(id)).filter((name) => objects.location.has(name))
    if (everything) await checkMarker(objects, true)
    const names = [...manifestObjectsOf(this.snapshot), ...(everything ? indexes : [])]
    await eachAtOnce(names, objects.location.readsAtOnce, async (name) => {
      const fault = await objects.check(name, everything).catch(asFault)
      if (!(fault instanceof ObjectFault)) return
      if (indexes.includes(name)) return objects.reportHarmless(fault)
      objects.reportOnce({
        level: 'problem',
        message: `${fault.message}, and has no good spare; a new machine could not read all of this snapshot`,
        fix: 'If this machine still has the files, back up again.',
      })
    })
  }
}
