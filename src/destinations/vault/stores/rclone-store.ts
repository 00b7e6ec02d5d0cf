// Object stores show an upload only when it is whole. On other remotes it goes under another name and is then renamed.

import type {RcloneSpec} from '../../../config/types.js'
import {removeOrRefuse, whyWriteFailed} from '../../deleting.js'
import {Remote} from '../../rclone/remote.js'
import {checkedKey, checkedPrefix, isKey, MissingObjectError, type Store, type StoredObject} from './store.js'
import {Throttle} from './throttle.js'
import {isAbandoned, unfinishedName} from './unfinished.js'

const WORKERS = 4
/** rclone replaces a file by removing it first. Meanwhile its whole successor has this ending, and stands in for it. */
const SUCCESSOR = '.NEW'

/** A vault's objects as files on an rclone remote. */
export class RcloneStore implements Store {
  readonly concurrency: number
  readonly readConcurrency = WORKERS
  otherFiles: string[] = []
  readonly #remote: Remote
  #tidied: Promise<void> | undefined

  constructor(spec: RcloneSpec, signal?: AbortSignal) {
    this.#remote = new Remote(spec, signal)
    this.concurrency = new Throttle(spec.limit).concurrency(WORKERS)
  }

  async write(key: string, data: Uint8Array): Promise<void> {
    const remote = this.#remote
    checkedKey(key)
    if (!(await remote.traits()).showsPartialFiles) return remote.write(key, data)
    this.#tidied ??= this.#clearAbandoned()
    await this.#tidied
    const temporary = unfinishedName()
    try {
      const [, replaces] = await Promise.all([remote.write(temporary, data), remote.has(key)])
      if (replaces) await remote.move(temporary, key + SUCCESSOR)
      await remote.move(replaces ? key + SUCCESSOR : temporary, key)
    } catch (error) {
      throw await whyWriteFailed(error, this.#remove(temporary))
    }
  }

  async read(key: string): Promise<Buffer> {
    const remote = this.#remote
    // The third look is for a rename that fell between the first two.
    const data =
      (await remote.read(checkedKey(key))) ?? (await remote.read(key + SUCCESSOR)) ?? (await remote.read(key))
    if (!data) throw new MissingObjectError(key)
    return data
  }

  async list(prefix: string): Promise<StoredObject[]> {
    const objects = new Map<string, StoredObject>()
    const others: string[] = []
    const folder = checkedPrefix(prefix).slice(0, -1)
    for (const {path, type, size, time} of await this.#remote.list(folder, {deep: true, times: true})) {
      const key = path.endsWith(SUCCESSOR) ? path.slice(0, -SUCCESSOR.length) : path
      if (type === 'file' && isKey(key) && (key === path || !objects.has(key))) objects.set(key, {key, size, time})
      if (type === 'file' && !isKey(key)) others.push(path)
    }
    if (prefix === '') this.otherFiles = others
    return [...objects.values()]
  }

  async remove(key: string): Promise<void> {
    checkedKey(key)
    if ((await this.#remote.traits()).showsPartialFiles) await this.#remote.remove(key + SUCCESSOR)
    await this.#remote.remove(key)
  }

  close(): Promise<void> {
    return this.#remote.close()
  }

  #remove(path: string): Promise<void> {
    const remote = this.#remote
    return removeOrRefuse(
      remote.name,
      () => remote.remove(path),
      () => remote.has(path),
    )
  }

  async #clearAbandoned(): Promise<void> {
    for (const {path, type, time} of await this.#remote.list('', {times: true})) {
      if (type === 'file' && isAbandoned(path, time)) await this.#remove(path)
    }
  }
}
