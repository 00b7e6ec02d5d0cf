import fs from 'node:fs'
import {basename, dirname, join} from 'node:path'
import {namesIn, removeIfEmpty, removeTree} from '../../system/disk.js'
import {errorCode, isDiskFull, RefreshError} from '../../system/errors.js'
import {randomId} from '../../system/ids.js'
import {acquireLock, type Lock} from '../../system/lock.js'
import {versionAt} from './archive.js'
import type {Output} from './archive-writer.js'

// Backups leave out the zip's siblings whose names go on with ".refresh-", as the zip may lie in a source.
const lockFolderOf = (path: string): string => `${path}.refresh-lock`
const OWN_SUFFIX = /^\.refresh-(?:lock|[0-9a-f]{16}\.tmp)$/

/** What a run has beside the zip while it works, and leaves if it is killed. */
export function leftoversOf(path: string): string[] {
  const zip = basename(path)
  return namesIn(dirname(path))
    .filter((name) => name.startsWith(zip) && OWN_SUFFIX.test(name.slice(zip.length)))
    .map((name) => join(dirname(path), name))
}

function explained(error: unknown, path: string): unknown {
  if (isDiskFull(error)) {
    return new RefreshError('DISK_FULL', `The disk is full: ${path} could not be written, and is as it was.`, [
      'Free some space and run the command again. The new zip needs room beside the old one until it is complete.',
    ])
  }
  if (errorCode(error) !== 'EFBIG') return error
  return new RefreshError('TOO_LARGE', `${path} would be larger than a file may be there, and is as it was.`, [
    'FAT32 holds no file over 4 GiB: use an exFAT drive, or a folder as the destination.',
  ])
}

async function lock(path: string): Promise<Lock> {
  try {
    return await acquireLock(lockFolderOf(path), path)
  } catch (error) {
    removeIfEmpty(lockFolderOf(path))
    throw explained(error, path)
  }
}

function flushFolder(folder: string): void {
  let descriptor: number | undefined
  try {
    descriptor = fs.openSync(folder, 'r')
    fs.fsyncSync(descriptor)
  } catch {
    // Windows and some network file systems cannot; a crash there may bring back the old zip, whole.
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor)
  }
}

/** The lock on a zip, and the private file beside it that will take its place. */
export class ZipReplacement implements Output {
  readonly #path: string
  readonly #lock: Lock
  readonly #temporary: string
  /** Of the file that is to be replaced. */
  readonly version: number | undefined
  #descriptor: number | undefined

  private constructor(path: string, held: Lock) {
    this.#path = path
    this.#lock = held
    this.#temporary = `${path}.refresh-${randomId(8)}.tmp`
    this.version = versionAt(path)
  }

  static async begin(path: string): Promise<ZipReplacement> {
    const replacement = new ZipReplacement(path, await lock(path))
    try {
      for (const leftover of leftoversOf(path)) if (leftover !== lockFolderOf(path)) removeTree(leftover)
      replacement.#descriptor = fs.openSync(replacement.#temporary, 'wx', 0o600)
      return replacement
    } catch (error) {
      await replacement.close()
      throw explained(error, path)
    }
  }

  write(bytes: Buffer, position: number): void {
    this.#use((descriptor) => {
      for (let done = 0; done < bytes.length; )
        done += fs.writeSync(descriptor, bytes, done, bytes.length - done, position + done)
    })
  }

  truncate(length: number): void {
    this.#use((descriptor) => fs.ftruncateSync(descriptor, length))
  }

  async commit(): Promise<void> {
    this.#use(fs.fsyncSync)
    this.#closeFile()
    await this.#lock.assertHeld()
    if (versionAt(this.#path) !== this.version) {
      throw new RefreshError(
        'OVERTAKEN',
        `Another program changed ${this.#path} during this run; it was left as it is.`,
        ['Run the command again.'],
      )
    }
    fs.renameSync(this.#temporary, this.#path)
    flushFolder(dirname(this.#path))
  }

  async close(): Promise<void> {
    try {
      this.#closeFile()
    } finally {
      fs.rmSync(this.#temporary, {force: true})
      await this.#lock.release()
      removeIfEmpty(lockFolderOf(this.#path))
    }
  }

  #use(action: (descriptor: number) => void): void {
    try {
      action(this.#descriptor as number)
    } catch (error) {
      throw explained(error, this.#path)
    }
  }

  #closeFile(): void {
    const descriptor = this.#descriptor
    this.#descriptor = undefined
    if (descriptor !== undefined) fs.closeSync(descriptor)
  }
}
