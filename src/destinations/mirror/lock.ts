import {LeaseLock, waitForWriter} from '../../system/lease-lock.js'
import {namingRefusals} from '../deleting.js'
import {isOutOfRoom, type MirrorFiles} from './files.js'
import {LOCKS_FOLDER} from './layout.js'
import type {PreviousVersions} from './previous.js'

/** A writer's hold on a mirror, which can be had on a full drive if anything there has expired. */
export class MirrorLock {
  readonly lease: LeaseLock

  constructor(private readonly files: MirrorFiles) {
    this.lease = new LeaseLock(namingRefusals(files.lockRecords()))
  }

  async acquire(previous: PreviousVersions): Promise<void> {
    try {
      await this.lease.acquire()
    } catch (error) {
      if (!isOutOfRoom(error)) throw error
      // Nobody holds the lock, and nobody can take it before there is room.
      await waitForWriter(this.files.lockRecords())
      await previous.expire()
      await this.lease.acquire()
    }
    await this.lease.tryRemoving().catch((error: unknown) => {
      if (!isOutOfRoom(error)) throw error
    })
  }

  release(): Promise<void> {
    const {files} = this
    return files.tidy(() => this.lease.release().then(() => files.removeEmptyFolders([LOCKS_FOLDER])))
  }
}
