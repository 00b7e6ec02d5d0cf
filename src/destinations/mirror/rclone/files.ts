import {createHash} from 'node:crypto'
import fs from 'node:fs'
import type {RcloneSpec} from '../../../config/types.js'
import type {Manifest} from '../../../manifest/entry.js'
import type {LockRecords} from '../../../system/lease-lock.js'
import {isAppleDouble} from '../../../system/names.js'
import {ancestorsOf, parentOf} from '../../../system/paths.js'
import {shellWord} from '../../../system/shell-words.js'
import {localPathOf} from '../../address.js'
import type {Destination, DestinationContext, StoreJob} from '../../destination.js'
import {eachAtOnce} from '../../each-at-once.js'
import {Remote} from '../../rclone/remote.js'
import {DiskFiles} from '../disk/files.js'
import {
  type Chunks,
  type Copies,
  type Item,
  type LockCheck,
  type Lookup,
  type MirrorFiles,
  type Rescue,
  type Staging,
  unlessUnreadable,
} from '../files.js'
import {LABELS_FOLDER} from '../layout.js'
import {openMirror} from '../mirror.js'
import {keepWhatArrived} from './arrived.js'
import {RemoteCopies} from './copies.js'
import {REQUESTS_AT_ONCE, RemoteListing, refuseLinks, unlistedAt} from './listing.js'
import {lockRecordsOnRemote} from './lock.js'
import {RemoteStaging} from './staging.js'

/** How long tidying up may take after Ctrl-C or a failure. What it leaves, the next run clears. */
const TIDYING_MS = 15_000

/** A mirror's files on an rclone remote. On an object store a move is a copy and then a removal. */
class RemoteFiles implements MirrorFiles {
  readonly name: string
  readonly concurrency = REQUESTS_AT_ONCE
  readonly mayLoseReplies = true
  readonly renamesFolders = false

  constructor(
    private readonly remote: Remote,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.name = remote.name
  }

  nameAt(place: string): string {
    return this.remote.nameAt(place)
  }

  lockRecords(): LockRecords {
    return lockRecordsOnRemote(this.remote)
  }

  async list(folder: string): Promise<Item[]> {
    await refuseLinks(this.remote, folder)
    return this.remote.list(folder)
  }

  async lookIn(folder: string, wanted?: readonly string[]): Promise<Lookup> {
    const {remote} = this
    const listing = await (wanted && !folder
      ? RemoteListing.around(remote, wanted)
      : RemoteListing.below(remote, folder))
    return (place) => listing.at(place)
  }

  async read<T>(place: string, take: (chunks: Chunks) => Promise<T>): Promise<T | 'other' | undefined> {
    await refuseLinks(this.remote, parentOf(place))
    return (await unlistedAt(this.remote, place)) ? 'other' : this.remote.download(place, take)
  }

  async textAt(place: string): Promise<string | undefined> {
    if ((await unlistedAt(this.remote, place)) || !(await this.remote.has(place))) return undefined
    return (await this.remote.read(place).catch((error: unknown) => unlessUnreadable(error) ?? ''))?.toString()
  }

  sha256At(place: string): Promise<string | undefined> {
    const hashOf = async (chunks: Chunks): Promise<string> => {
      const hash = createHash('sha256')
      for await (const chunk of chunks) hash.update(chunk)
      return hash.digest('hex')
    }
    return this.remote.download(place, hashOf).catch(unlessUnreadable)
  }

  describe(place: string): ReturnType<MirrorFiles['describe']> {
    const folder = localPathOf(this.remote.spec)
    if (folder !== undefined) return new DiskFiles(folder).describe(place)
    return {read: () => this.remote.read(place), removeCommand: `rclone deletefile ${shellWord(this.nameAt(place))}`}
  }

  async write(place: string, content: string | Iterable<string | Uint8Array>, checkLock?: LockCheck): Promise<void> {
    const {remote} = this
    await this.#removeUnlisted(place)
    // Only a label's folder is cleared of the temporary file that a kill can leave.
    await (place.startsWith(LABELS_FOLDER)
      ? remote.writeWhole(place, content, checkLock)
      : remote.write(place, content))
  }

  async copy(from: string, to: string): Promise<void> {
    await this.#removeUnlisted(to)
    await this.remote.copy(from, to)
  }

  async move(item: Omit<Item, 'size'>, to: string): Promise<void> {
    const {remote} = this
    await refuseLinks(remote, (await unlistedAt(remote, to)) ? to : parentOf(to))
    if (item.type === 'other') await new DiskFiles((await remote.traits()).localRoot as string).move(item, to)
    else await (item.type === 'folder' ? remote.moveFolder(item.path, to) : remote.move(item.path, to))
  }

  remove({path, type}: Omit<Item, 'size'>): Promise<void> {
    return type === 'folder' ? this.remote.removeFolder(path) : this.remote.remove(path)
  }

  async removeEmptyFolders(folders: readonly string[]): Promise<void> {
    if (!(await this.remote.traits()).hasFolders) return
    const byDepth: string[][] = []
    for (const folder of new Set(folders)) {
      const depth = ancestorsOf(folder).length
      byDepth[depth] ??= []
      byDepth[depth].push(folder)
    }
    for (const level of byDepth.reverse())
      await eachAtOnce(level ?? [], REQUESTS_AT_ONCE, (folder) => this.remote.removeIfEmpty(folder))
  }

  /** Clears the way first, so that rclone can merge each top folder in one request. */
  async moveIn(incoming: string, rescue: Rescue, checkLock: LockCheck): Promise<void> {
    const {remote} = this
    const staged = await RemoteListing.below(remote, incoming)
    const {localRoot} = await remote.traits()
    // rclone fails on a `._x` that macOS has moved for it.
    if (localRoot !== undefined && staged.places().some(isAppleDouble))
      return new DiskFiles(localRoot).moveIn(incoming, rescue)
    if (staged.places().length > 0) await this.#clearTheWay(staged, rescue)
    const tops = staged.places().filter((place) => !place.includes('/'))
    await eachAtOnce(tops, REQUESTS_AT_ONCE, async (place) => {
      await checkLock()
      await this.move(staged.at(place) as Item, place)
    })
    // A file that rclone passed over is the backup's only copy, and stays where readers look for it.
    const left = await remote.list(incoming, {deep: true})
    if (left.some(({type}) => type === 'file')) throw remote.failure(`it did not move every file out of ${incoming}`)
    await this.removeEmptyFolders([incoming, ...left.map((item) => item.path)])
  }

  copiesOf(manifest: Manifest, incoming: string): Copies {
    return new RemoteCopies(this.remote, manifest, incoming)
  }

  stageIn(incoming: string, isResumed: boolean): Staging {
    const keep = (jobs: ReadonlyMap<string, StoreJob>, signal?: AbortSignal) =>
      keepWhatArrived(this, this.remote, incoming, jobs, signal)
    return new RemoteStaging(this.remote, incoming, isResumed ? keep : undefined)
  }

  async tidy(step: () => Promise<void>): Promise<void> {
    this.remote.obey(AbortSignal.timeout(TIDYING_MS))
    await step().catch(() => {})
    this.remote.obey(this.signal)
  }

  close(): Promise<void> {
    return this.remote.close()
  }

  /** rclone would write through a link. */
  async #removeUnlisted(place: string): Promise<void> {
    const path = await unlistedAt(this.remote, place)
    if (path) fs.unlinkSync(path)
  }

  async #clearTheWay(staged: RemoteListing, rescue: Rescue): Promise<void> {
    const mirror = await RemoteListing.around(this.remote, staged.places())
    for (const place of staged.places()) {
      const [ours, present] = [staged.at(place) as Item, mirror.at(place)]
      if (present?.type === 'folder' && ours.type === 'folder') continue
      if (present) {
        if (!(await rescue(place, present, ours))) await this.remove(present)
      } else if ((parentOf(place) === '' || mirror.at(parentOf(place))) && (await unlistedAt(this.remote, place))) {
        await rescue(place, {path: place, type: 'other', size: 0}, ours)
      }
    }
  }
}

export function openRcloneMirror(spec: RcloneSpec, context: DestinationContext): Destination {
  return openMirror(new RemoteFiles(new Remote(spec, context.signal), context.signal), context)
}
