import fs from 'node:fs/promises'
import {basename, dirname} from 'node:path'
import {buffer} from 'node:stream/consumers'
import type {RcloneSpec} from '../../config/types.js'
import {isJsonObject} from '../../manifest/format.js'
import type {RefreshError} from '../../system/errors.js'
import {randomId} from '../../system/ids.js'
import {Scratch} from '../../system/scratch.js'
import {nameOf, nameOnRemote} from '../address.js'
import {Throttle} from '../vault/stores/throttle.js'
import {Calls} from './calls.js'
import {REMOTE_ALIAS} from './daemon.js'
import {rcloneFailure} from './failure.js'

type Content = string | Uint8Array | Iterable<string | Uint8Array>

export interface RemoteItem {
  /** From the top of the remote. */
  path: string
  type: 'file' | 'folder'
  size: number
  /** In ms since 1970, where it was asked for. */
  time: number
}

export interface RemoteTraits {
  /** A file has its name while it is still being written, and can be renamed. Object stores show only whole files. */
  showsPartialFiles: boolean
  foldsCase: boolean
  /** Object stores have none: a folder is there while a file's name starts with it. */
  hasFolders: boolean
  /** Where the remote is a folder on this machine. */
  localRoot?: string
}

const TRANSFERS = 8
/** rclone would otherwise take a file of the same size and time for the same file, and drop the new one. */
const ALWAYS = {IgnoreTimes: true}

function fileTransfer(from: string, to: string): object {
  return {srcFs: REMOTE_ALIAS, srcRemote: from, dstFs: REMOTE_ALIAS, dstRemote: to, _config: ALWAYS}
}

/** One rclone remote, for a mirror or for a vault. Paths are from its top. */
export class Remote {
  /** How it is named to people. */
  readonly name: string
  readonly #calls: Calls
  readonly #scratch = new Scratch()
  #traits: Promise<RemoteTraits> | undefined
  #limited: Promise<unknown> | undefined

  constructor(
    readonly spec: RcloneSpec,
    signal?: AbortSignal,
  ) {
    this.name = nameOf(spec)
    this.#calls = new Calls(spec)
    this.obey(signal)
  }

  nameAt(path: string): string {
    return nameOnRemote(this.spec, path)
  }

  failure(reason: string): RefreshError {
    return rcloneFailure(this.spec, reason)
  }

  /** Calls from now on end on this signal: after Ctrl-C, tidying up needs another. */
  obey(signal: AbortSignal | undefined): void {
    this.#calls.obey(signal)
  }

  traits(): Promise<RemoteTraits> {
    this.#traits ??= this.#calls.call('operations/fsinfo', {fs: REMOTE_ALIAS}).then((info) => {
      const features = isJsonObject(info.Features) ? info.Features : {}
      return {
        // Not by `BucketBased`, which SMB claims for its shares. Renaming does no harm where it was not needed.
        showsPartialFiles: features.Move === true,
        foldsCase: features.CaseInsensitive === true,
        hasFolders: features.CanHaveEmptyDirectories === true,
        localRoot: /^Local file system at (.*)$/s.exec(String(info.String))?.[1],
      }
    })
    return this.#traits
  }

  /** Empty only where rclone says that there is no such folder. */
  async list(folder: string, {deep = false, times = false} = {}): Promise<RemoteItem[]> {
    const group = randomId()
    const opt = {recurse: deep, noModTime: !times, noMimeType: true}
    const reply = await this.#calls.callIfPresent('operations/list', {
      fs: REMOTE_ALIAS,
      remote: folder,
      opt,
      _group: group,
    })
    if (!reply) return deep ? this.#confirmAbsent(folder) : []
    // A local folder that cannot be read is listed as empty, and only counted as an error.
    if ((await this.traits()).localRoot !== undefined) {
      const stats = await this.#calls.call('core/stats', {group})
      if (stats.errors) throw this.failure(String(stats.lastError))
    }
    if (!Array.isArray(reply.list)) throw this.failure('its listing cannot be read')
    return (reply.list as {Path: string; IsDir: boolean; Size: number; ModTime: string}[]).map((item) => ({
      path: item.Path,
      type: item.IsDir ? 'folder' : 'file',
      size: item.Size,
      time: Date.parse(item.ModTime),
    }))
  }

  async has(path: string): Promise<boolean> {
    const opt = {filesOnly: true, noModTime: true, noMimeType: true}
    return Boolean((await this.#calls.call('operations/stat', {fs: REMOTE_ALIAS, remote: path, opt})).item)
  }

  /** Hands a file's bytes to `take`, again from the start if they break off. Undefined if there is no such file. */
  download<T>(path: string, take: (chunks: AsyncIterable<Buffer>) => Promise<T>): Promise<T | undefined> {
    return this.#calls.download(path, take, () => this.has(path))
  }

  read(path: string): Promise<Buffer | undefined> {
    return this.download(path, buffer)
  }

  /** Where `showsPartialFiles`, a reader or a kill can catch this half done. */
  async write(path: string, content: Content): Promise<void> {
    const local = this.#scratch.newPath()
    try {
      await fs.writeFile(local, content, {mode: 0o600})
      await this.uploadFile(local, path)
    } finally {
      await fs.rm(local, {force: true})
    }
  }

  /** Never shows part of the content. Where it takes a rename, a file that it replaces is absent for a moment. */
  async writeWhole(path: string, content: Content, beforeShowing?: () => Promise<void>): Promise<void> {
    if (!(await this.traits()).showsPartialFiles) return this.write(path, content)
    const temporary = `${path}.${randomId(4)}.tmp`
    await this.write(temporary, content)
    await beforeShowing?.()
    await this.move(temporary, path)
  }

  /** `local` may be a link to the file. */
  async uploadFile(local: string, path: string): Promise<void> {
    await this.#applyLimit()
    const source = {srcFs: `:local,copy_links:${dirname(local)}`, srcRemote: basename(local)}
    await this.#change('operations/copyfile', {...source, dstFs: REMOTE_ALIAS, dstRemote: path, _config: ALWAYS})
  }

  /** Copies all that is in a local folder, empty folders too, to where none of it is yet. */
  async uploadFolder(local: string, folder: string): Promise<void> {
    await this.#applyLimit()
    const _config = {NoTraverse: true, Transfers: new Throttle(this.spec.limit).concurrency(TRANSFERS)}
    // Without ALWAYS, so that a second attempt sends only what the first did not.
    await this.#change('sync/copy', {srcFs: local, dstFs: REMOTE_ALIAS + folder, createEmptySrcDirs: true, _config})
  }

  async copy(from: string, to: string): Promise<void> {
    await this.#change('operations/copyfile', fileTransfer(from, to))
  }

  /** Replaces a file at `to`, by removing it first. */
  async move(from: string, to: string): Promise<void> {
    await this.#change('operations/movefile', fileTransfer(from, to), () => this.has(from))
  }

  /** Merges one folder into another: by one rename where the remote can and `to` is absent. */
  async moveFolder(from: string, to: string): Promise<void> {
    const ends = {srcFs: REMOTE_ALIAS + from, dstFs: REMOTE_ALIAS + to}
    const input = {...ends, createEmptySrcDirs: true, deleteEmptySrcDirs: true, _config: ALWAYS}
    await this.#change('sync/move', input, async () => (await this.list(from)).length > 0)
    await this.removeIfEmpty(from)
  }

  /** Succeeds if it is already gone. */
  async remove(path: string): Promise<void> {
    await this.#calls.repeat(() => this.#calls.callIfPresent('operations/deletefile', {fs: REMOTE_ALIAS, remote: path}))
  }

  async removeFolder(folder: string): Promise<void> {
    // Remotes differ in how they complain of a folder that is not there.
    if ((await this.list(folder)).length === 0) return this.removeIfEmpty(folder)
    await this.#change('operations/purge', {fs: REMOTE_ALIAS, remote: folder})
  }

  async removeIfEmpty(folder: string): Promise<void> {
    await buffer(await this.#calls.request('/operations/rmdir', {fs: REMOTE_ALIAS, remote: folder}))
  }

  async close(): Promise<void> {
    await this.#calls.close()
    this.#scratch.remove()
  }

  /** A deep listing also ends in "not found" when a folder inside it vanishes midway. */
  async #confirmAbsent(folder: string): Promise<RemoteItem[]> {
    if ((await this.list(folder)).length === 0) return []
    throw this.failure('a folder there changed while it was being listed')
  }

  /** rclone's upload-only limit misses some kinds of remote. This one slows downloads too, so it waits until needed. */
  #applyLimit(): Promise<unknown> | undefined {
    if (this.spec.limit > 0)
      this.#limited ??= this.#calls.call('core/bwlimit', {rate: `${Math.round(this.spec.limit)}B`})
    return this.#limited
  }

  #change(method: string, input: object, mayRepeat?: () => Promise<boolean>): Promise<void> {
    return this.#calls.repeat(() => this.#calls.call(method, input), mayRepeat)
  }
}
