import fs, {type Stats} from 'node:fs'
import type {Manifest} from '../../../manifest/entry.js'
import {writeAtomically} from '../../../system/atomic-write.js'
import {
  type Child,
  lstatIfPresent,
  namesIn,
  readDirectory,
  removeIfEmpty,
  removeTree,
  statIfPresent,
} from '../../../system/disk.js'
import {RefreshError} from '../../../system/errors.js'
import {flushIfRemovable} from '../../../system/flush.js'
import {hashFiles} from '../../../system/hash-files.js'
import type {LockRecords} from '../../../system/lease-lock.js'
import {lockRecordsInFolder} from '../../../system/lock.js'
import {isAppleDouble, osPath} from '../../../system/names.js'
import type {Notify} from '../../../system/notice.js'
import {childPath, parentOf} from '../../../system/paths.js'
import {openRegularFile, RealFolders, readRegularFile} from '../../../system/real-folders.js'
import {shellPath} from '../../../system/shell-words.js'
import type {Destination, DestinationContext} from '../../destination.js'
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
import {LOCKS_FOLDER} from '../layout.js'
import {openMirror} from '../mirror.js'
import {DiskCopies} from './copies.js'
import {isInGitWorkTree} from './name-limits.js'
import {stageOnDisk} from './staging.js'

const CHUNK_BYTES = 1 << 16

function* chunksOf(descriptor: number): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES)
  for (let count = fs.readSync(descriptor, buffer); count > 0; count = fs.readSync(descriptor, buffer))
    yield buffer.subarray(0, count)
}

/** `._x` goes last, and only if macOS has not taken it along with `x`. */
function* childrenToMove(folder: string): Generator<Child> {
  const children = readDirectory(folder)
  yield* children.filter(({name}) => !isAppleDouble(name))
  if (children.some(({name}) => isAppleDouble(name))) yield* readDirectory(folder)
}

function itemOf(path: string, stats: Stats): Item {
  return {path, type: stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other', size: stats.size}
}

/** A mirror's files on a disk. Every call is synchronous inside, which is far faster for small files. */
export class DiskFiles implements MirrorFiles {
  readonly concurrency = 1
  readonly mayLoseReplies = false
  readonly renamesFolders = true
  /** The folders that moves have led to. */
  #targets: RealFolders | undefined

  constructor(readonly name: string) {}

  nameAt(place: string): string {
    return childPath(this.name, place)
  }

  lockRecords(): LockRecords {
    const records = lockRecordsInFolder(this.nameAt(LOCKS_FOLDER), this.name)
    this.#folders().check(LOCKS_FOLDER)
    return {
      ...records,
      write: async (name, owner) => {
        // Unlike the records' own `mkdir -p`, this fails if the drive has gone.
        this.#folders().make(parentOf(LOCKS_FOLDER))
        await records.write(name, owner)
      },
    }
  }

  async list(folder: string): Promise<Item[]> {
    if (!this.#folders().check(folder)) return []
    return namesIn(this.nameAt(folder)).flatMap((name) => this.#itemAt(childPath(folder, name)) ?? [])
  }

  async lookIn(folder: string): Promise<Lookup> {
    const seen = new Map<string, Item | undefined>()
    const itemAt: Lookup = (place) => {
      if (seen.has(place)) return seen.get(place)
      const isReachable = parentOf(place) === '' || itemAt(parentOf(place))?.type === 'folder'
      return seen.set(place, isReachable ? this.#itemAt(place) : undefined).get(place)
    }
    return (place) => itemAt(childPath(folder, place))
  }

  async read<T>(place: string, take: (chunks: Chunks) => Promise<T>): Promise<T | 'other' | undefined> {
    if (!this.#folders().check(parentOf(place))) return undefined
    const file = openRegularFile(this.nameAt(place))
    if (file) return take(chunksOf(file.descriptor)).finally(() => fs.closeSync(file.descriptor))
    return (this.#itemAt(place)?.type ?? 'file') === 'file' ? undefined : 'other'
  }

  async textAt(place: string): Promise<string | undefined> {
    try {
      return readRegularFile(this.nameAt(place))?.toString()
    } catch (error) {
      return unlessUnreadable(error) ?? ''
    }
  }

  async sha256At(place: string): Promise<string | undefined> {
    const [read] = await hashFiles([{source: this.nameAt(place), size: 0}])
    return read && 'sha256' in read ? read.sha256 : undefined
  }

  describe(place: string): ReturnType<MirrorFiles['describe']> {
    const file = this.nameAt(place)
    return {file, read: async () => readRegularFile(file), removeCommand: `rm ${shellPath(file)}`}
  }

  async write(place: string, content: string | Iterable<string | Uint8Array>, checkLock?: LockCheck): Promise<void> {
    await checkLock?.()
    writeAtomically(this.nameAt(place), content, {durable: checkLock !== undefined})
  }

  async copy(from: string, to: string): Promise<void> {
    removeTree(this.nameAt(to))
    fs.copyFileSync(osPath(this.nameAt(from)), osPath(this.nameAt(to)), fs.constants.COPYFILE_EXCL)
  }

  async move({path}: Pick<Item, 'path'>, to: string): Promise<void> {
    this.#targets ??= this.#folders()
    // `check` throws, and names the very link or file that is in the way.
    if (!this.#targets.tryToMake(parentOf(to))) this.#targets.check(parentOf(to))
    // macOS may have moved `._x` already, along with `x`.
    if (!isAppleDouble(path) || this.#itemAt(path)) this.#rename(path, to)
  }

  async remove({path}: Pick<Item, 'path'>): Promise<void> {
    removeTree(this.nameAt(path))
  }

  async removeEmptyFolders(folders: readonly string[]): Promise<void> {
    this.#targets = undefined
    const real = this.#folders()
    for (const folder of [...new Set(folders)].sort().reverse())
      if (real.has(folder)) removeIfEmpty(this.nameAt(folder))
  }

  /** A folder that is new moves whole. */
  async moveIn(incoming: string, rescue: Rescue): Promise<void> {
    const merge = async (folder: string): Promise<void> => {
      const from = osPath(this.nameAt(childPath(incoming, folder)))
      for (const child of childrenToMove(this.nameAt(childPath(incoming, folder)))) {
        const place = childPath(folder, child.name)
        const [staged, target] = [childPath(incoming, place), this.nameAt(place)]
        const present = lstatIfPresent(target)
        if (present?.isDirectory() && child.isDirectory()) {
          if ((present.mode & 0o700) !== 0o700) fs.chmodSync(osPath(target), present.mode | 0o700)
          await merge(place)
          continue
        }
        const isReplaced = present && !(await rescue(place, itemOf(place, present), this.#itemAt(staged) as Item))
        if (isReplaced && present.isDirectory()) fs.rmdirSync(osPath(target))
        this.#rename(staged, place)
      }
      fs.rmdirSync(from)
    }
    if (this.#folders().has(incoming)) await merge('')
  }

  copiesOf(manifest: Manifest, incoming: string): Copies {
    return new DiskCopies(this.name, manifest, incoming)
  }

  stageIn(incoming: string, isResumed: boolean): Staging {
    return stageOnDisk(this.name, incoming, isResumed)
  }

  async finish(manifest: Manifest, notify: Notify): Promise<void> {
    if (isInGitWorkTree(this.name)) await (await import('./git-check.js')).prepareForGit(this.name, manifest, notify)
    await flushIfRemovable(this.name, () => [])
  }

  tidy(step: () => Promise<void>): Promise<void> {
    return step()
  }

  #folders(): RealFolders {
    return new RealFolders(this.name)
  }

  #itemAt(place: string): Item | undefined {
    const stats = lstatIfPresent(this.nameAt(place))
    return stats && itemOf(place, stats)
  }

  #rename(from: string, to: string): void {
    fs.renameSync(osPath(this.nameAt(from)), osPath(this.nameAt(to)))
  }
}

export function openDiskMirror(root: string, context: DestinationContext): Destination {
  if (statIfPresent(root)?.isDirectory() === false) {
    throw new RefreshError('NOT_A_FOLDER', `The destination ${root} is a file, not a folder.`, [
      'Choose another path; or, for a zip, write: destination: {type: zip, path: ...}',
    ])
  }
  if (statIfPresent(childPath(root, 'vault.age'))) {
    throw new RefreshError(
      'IS_A_VAULT',
      `${root} holds an encrypted vault, but the YAML file calls it a plain folder.`,
      ['Write: destination: {type: folder, path: ..., encrypt: true}'],
    )
  }
  return openMirror(new DiskFiles(root), context)
}
