import fs from 'node:fs'
import {basename, dirname, join} from 'node:path'
import {writeFully} from '../../system/atomic-write.js'
import {lstatIfPresent, namesIn, removeIfEmpty, removeTree} from '../../system/disk.js'
import {errorCode, ifAble, isDiskFull, RefreshError} from '../../system/errors.js'
import {flush} from '../../system/flush.js'
import {randomId} from '../../system/ids.js'
import {LeaseLock} from '../../system/lease-lock.js'
import {lockRecordsInFolder} from '../../system/lock.js'
import {mayWriteAt} from '../../system/sudo.js'
import {namingRefusals, removeOrRefuse} from '../deleting.js'
import {versionAt} from './archive.js'
import type {Output} from './archive-writer.js'
import {timeAsName} from './layout.js'

// Backups leave out the zip's siblings whose names go on with ".refresh-", as the zip may lie in a source.
export const lockFolderOf = (path: string): string => `${path}.refresh-lock`
const OWN_SUFFIX = /^\.refresh-(?:lock|[0-9a-f]{16}\.tmp)$/

/** What a run has beside the zip while it works, and leaves if it is killed. */
export function leftoversOf(path: string): string[] {
  const zip = basename(path)
  return namesIn(dirname(path))
    .filter((name) => name.startsWith(zip) && OWN_SUFFIX.test(name.slice(zip.length)))
    .map((name) => join(dirname(path), name))
}

function removeBeside(zip: string, file: string): Promise<void> {
  return removeOrRefuse(
    dirname(zip),
    () => removeTree(file),
    async () => lstatIfPresent(file) !== undefined,
  )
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

export async function lockZip(path: string): Promise<LeaseLock> {
  mayWriteAt(lockFolderOf(path))
  try {
    return await new LeaseLock(namingRefusals(lockRecordsInFolder(lockFolderOf(path), path))).acquire()
  } catch (error) {
    removeIfEmpty(lockFolderOf(path))
    throw explained(error, path)
  }
}

export async function unlockZip(path: string, lock: LeaseLock): Promise<void> {
  await lock.release()
  removeIfEmpty(lockFolderOf(path))
}

/** A free name beside a zip, for keeping it when another takes its place. */
export function earlierNameFor(path: string): string {
  for (let time = Date.now(); ; time += 1000) {
    const name = `${path}.refresh-earlier-${timeAsName(time)}.zip`
    if (!lstatIfPresent(name)) return name
  }
}

/** Where there are hard links, the file is never absent from its own name. */
function keepAs(path: string, name: string): void {
  try {
    fs.linkSync(path, name)
  } catch {
    fs.renameSync(path, name)
  }
}

/** The lock on a zip, and the private file beside it that will take its place. */
export class ZipReplacement implements Output {
  readonly #path: string
  readonly #lock: LeaseLock
  readonly #temporary: string
  /** Of the file that is to be replaced. */
  readonly version: number | undefined
  #descriptor: number | undefined

  private constructor(path: string, held: LeaseLock) {
    this.#path = path
    this.#lock = held
    this.#temporary = `${path}.refresh-${randomId(8)}.tmp`
    this.version = versionAt(path)
    for (const each of [path, this.#temporary]) mayWriteAt(each)
  }

  static async begin(path: string): Promise<ZipReplacement> {
    const replacement = new ZipReplacement(path, await lockZip(path))
    try {
      // Removing an empty one with the others shows, before a whole zip is written, that it could replace the old.
      fs.writeFileSync(replacement.#temporary, '', {mode: 0o600, flag: 'wx'})
      for (const leftover of leftoversOf(path)) if (leftover !== lockFolderOf(path)) await removeBeside(path, leftover)
      replacement.#descriptor = fs.openSync(replacement.#temporary, 'wx', 0o600)
      return replacement
    } catch (error) {
      await replacement.close().catch(() => {})
      throw explained(error, path)
    }
  }

  write(bytes: Buffer, position: number): void {
    this.#use((descriptor) => writeFully(descriptor, bytes, position))
  }

  truncate(length: number): void {
    this.#use((descriptor) => fs.ftruncateSync(descriptor, length))
  }

  /** `earlier` is a name under which to keep the file that is replaced. */
  async commit(earlier?: string): Promise<void> {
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
    if (earlier !== undefined) keepAs(this.#path, earlier)
    fs.renameSync(this.#temporary, this.#path)
    // Where this fails, a crash may bring back the old zip, whole.
    ifAble(() => flush(dirname(this.#path)))
  }

  async close(): Promise<void> {
    try {
      this.#closeFile()
    } finally {
      await removeBeside(this.#path, this.#temporary).finally(() => unlockZip(this.#path, this.#lock))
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
