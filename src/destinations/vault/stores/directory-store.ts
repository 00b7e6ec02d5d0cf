// Every call is asynchronous, so that waiting for a slow drive never holds up the thread that fills the next pack.
import {constants, type Stats} from 'node:fs'
import fs from 'node:fs/promises'
import {dirname, join} from 'node:path'
import {errorCode, hasCode, isDiskFull, RefreshError, reasonOf} from '../../../system/errors.js'
import {ancestorsOf, withTilde} from '../../../system/paths.js'
import {removeOrRefuse, whyWriteFailed} from '../../deleting.js'
import {checkedKey, checkedPrefix, isKey, MissingObjectError, type Store, type StoredObject} from './store.js'
import type {Throttle} from './throttle.js'
import {isAbandoned, unfinishedName} from './unfinished.js'

const WORKERS = 4
/** What iCloud Drive leaves in place of a file that it has taken off this disk. */
const PLACEHOLDER = /^\.(.+)\.icloud$/
const RENAMED_FOLDER = /^(packs|index|parts|snapshots|spare)\W/
// Without O_NONBLOCK, a FIFO in an object's place would hang the run.
const READ_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK

function unlessAbsent(error: unknown): undefined {
  if (errorCode(error) !== 'ENOENT') throw error
}

/** Makes a rename or a new name last. Some file systems cannot, and have nothing to flush. */
async function syncFolder(path: string): Promise<void> {
  try {
    const handle = await fs.open(path, 'r')
    await handle.sync().finally(() => handle.close())
  } catch (error) {
    if (!hasCode(error, 'EINVAL', 'ENOTSUP', 'ENOSYS', 'EISDIR', 'EPERM', 'EACCES')) throw error
  }
}

/** A vault's objects as files in a folder. */
export class DirectoryStore implements Store {
  readonly concurrency: number
  readonly readConcurrency = WORKERS
  otherFiles: string[] = []
  /** The drive that the root was first seen on. From then on, its absence is an error and never an empty store. */
  #device: number | undefined
  #prepared: Promise<void> | undefined

  constructor(
    private readonly root: string,
    private readonly throttle: Throttle,
    private readonly signal?: AbortSignal,
  ) {
    this.concurrency = throttle.concurrency(WORKERS)
  }

  async write(key: string, data: Uint8Array): Promise<void> {
    const path = join(this.root, checkedKey(key))
    const temporary = join(this.root, unfinishedName())
    try {
      this.#prepared ??= this.#prepare()
      await this.#prepared
      await this.#reach(key, true)
      const handle = await fs.open(temporary, 'wx', 0o600)
      try {
        await fs.writeFile(handle, this.throttle.pace(data, this.signal))
        await handle.sync()
      } finally {
        await handle.close()
      }
      await fs.rename(temporary, path)
      await syncFolder(dirname(path))
    } catch (error) {
      const isLeft = (): Promise<boolean> => fs.lstat(temporary).then(Boolean)
      const removal = removeOrRefuse(withTilde(this.root), () => fs.unlink(temporary), isLeft)
      throw this.#explain(await whyWriteFailed(error, removal), 'write to')
    }
  }

  async read(key: string, allocate: (bytes: number) => Buffer = Buffer.allocUnsafeSlow): Promise<Buffer> {
    const path = join(this.root, checkedKey(key))
    try {
      const unlessLink = (error: unknown): undefined => {
        if (errorCode(error) === 'ELOOP') throw this.#notOurs(key, 'file')
        return unlessAbsent(error)
      }
      const handle = (await this.#reach(key)) ? await fs.open(path, READ_FLAGS).catch(unlessLink) : undefined
      if (!handle) throw new MissingObjectError(key)
      try {
        const stats = await handle.stat()
        if (!stats.isFile()) throw this.#notOurs(key, 'file')
        const data = allocate(stats.size)
        let size = 0
        for (let count = 1; count > 0 && size < data.length; size += count) {
          count = (await handle.read(data, size, data.length - size, size)).bytesRead
        }
        return data.subarray(0, size)
      } finally {
        await handle.close()
      }
    } catch (error) {
      throw this.#explain(error, `read ${key} in`)
    }
  }

  async list(prefix: string): Promise<StoredObject[]> {
    try {
      const others: string[] = []
      const folder = checkedPrefix(prefix)
      const objects = (await this.#reach(folder)) ? await this.#listFolder(folder, others) : []
      if (prefix === '') this.otherFiles = others
      return objects
    } catch (error) {
      throw this.#explain(error, 'read')
    }
  }

  async remove(key: string): Promise<void> {
    const path = join(this.root, checkedKey(key))
    try {
      if (!(await this.#reach(key))) return
      await fs.unlink(path).catch(unlessAbsent)
      // A snapshot that came back after a power cut would name packs that were removed after it.
      await syncFolder(dirname(path))
    } catch (error) {
      throw this.#explain(error, `remove ${key} from`)
    }
  }

  async close(): Promise<void> {}

  async #listFolder(prefix: string, others: string[]): Promise<StoredObject[]> {
    const names = await fs.readdir(join(this.root, prefix))
    const evicted = names.map((name) => PLACEHOLDER.exec(name)?.[1]).find((name) => name && isKey(name))
    if (evicted) {
      throw new RefreshError('NOT_DOWNLOADED', `${this.#nameOf(prefix + evicted)} is not downloaded from iCloud.`, [
        `In the Finder, choose Download Now on ${withTilde(this.root)}, then run this again.`,
      ])
    }
    for (const name of names.filter((name) => !isKey(name))) {
      // A sync service may have renamed a whole folder.
      const path = join(this.root, prefix, name)
      const inside = RENAMED_FOLDER.test(name) ? await fs.readdir(path, {recursive: true}).catch(() => []) : []
      others.push(prefix + name, ...inside.map((below) => `${prefix}${name}/${below}`))
    }
    const found = await Promise.all(names.filter(isKey).map((name) => this.#objectsAt(prefix + name, others)))
    return found.flat()
  }

  async #objectsAt(key: string, others: string[]): Promise<StoredObject[]> {
    const path = join(this.root, key)
    const stats = await fs.lstat(path).catch(unlessAbsent)
    if (!stats) return []
    if (stats.isDirectory()) return this.#listFolder(`${key}/`, others)
    // Passing over a linked folder would make its objects look deleted.
    if (stats.isSymbolicLink() && (await fs.stat(path).catch(() => undefined))?.isDirectory()) {
      throw this.#notOurs(key, 'folder')
    }
    return [{key, size: stats.size, time: Math.floor(stats.mtimeMs)}]
  }

  async #hasRoot(): Promise<boolean> {
    const stats = await fs.stat(this.root).catch(unlessAbsent)
    this.#device ??= stats?.dev
    if (stats?.dev === this.#device) return stats !== undefined
    throw new RefreshError('DESTINATION_GONE', `${withTilde(this.root)} went away while it was in use.`, [
      'If it is on a drive, connect that again; then run this again.',
    ])
  }

  /** Whether the folders that lead to a key are there, none of them a link. */
  async #reach(key: string, create = false): Promise<boolean> {
    this.signal?.throwIfAborted()
    if (!(await this.#hasRoot())) return false
    for (const folder of ancestorsOf(key)) {
      const path = join(this.root, folder)
      const stats = (await fs.lstat(path).catch(unlessAbsent)) ?? (create ? await this.#makeFolder(path) : undefined)
      if (!stats) return false
      if (!stats.isDirectory()) throw this.#notOurs(folder, 'folder')
    }
    return true
  }

  async #makeFolder(path: string): Promise<Stats> {
    await fs.mkdir(path, 0o700).catch((error: unknown) => {
      if (errorCode(error) !== 'EEXIST') throw error
    })
    await syncFolder(dirname(path))
    return fs.lstat(path)
  }

  async #prepare(): Promise<void> {
    if (!(await this.#hasRoot())) {
      await fs.mkdir(dirname(this.root), {recursive: true, mode: 0o700})
      await this.#makeFolder(this.root)
      await this.#hasRoot()
    }
    for (const name of await fs.readdir(this.root)) {
      const path = join(this.root, name)
      const stats = await fs.lstat(path).catch(() => undefined)
      if (stats && isAbandoned(name, stats.mtimeMs)) await fs.unlink(path).catch(() => {})
    }
  }

  #nameOf(key: string): string {
    return withTilde(join(this.root, key))
  }

  #notOurs(key: string, wanted: 'file' | 'folder'): RefreshError {
    const message = `${this.#nameOf(key)} should be a plain ${wanted}; links inside a vault are never followed.`
    return new RefreshError('NOT_AN_OBJECT', message, [`Put the real ${wanted} in its place, or remove it.`])
  }

  #explain(error: unknown, doing: string): unknown {
    if (error instanceof RefreshError || this.signal?.aborted) return error
    const where = withTilde(this.root)
    if (!isDiskFull(error)) return new RefreshError('STORE_FAILED', `Cannot ${doing} ${where}: ${reasonOf(error)}.`)
    return new RefreshError('DISK_FULL', `The disk that holds ${where} is full. Earlier backups there are intact.`, [
      'Free some space on that disk, then run the command again.',
      'To remove old snapshots, which works on a full disk too, lower `keep-days` and run: computer-refresh prune',
    ])
  }
}
