import type {Label} from '../../config/types.js'
import {identityOf, nameOf} from '../../destinations/address.js'
import type {LeaseLock} from '../../system/lease-lock.js'
import {acquireStateLock} from '../../system/lock.js'
import {stateKey} from '../../system/state.js'
import type {LabelRun} from './run.js'

/**
 * Keeps this machine's other runs off destinations. A destination's own lock is taken only to write, so that a run
 * with nothing to do leaves no trace there.
 */
export class DestinationLocks {
  readonly #held = new Map<string, LeaseLock>()

  async take({destination}: Label): Promise<void> {
    const key = stateKey(identityOf(destination))
    if (!this.#held.has(key)) this.#held.set(key, await acquireStateLock(key, nameOf(destination)))
  }

  async release(): Promise<void> {
    for (const lock of this.#held.values()) await lock.release()
    this.#held.clear()
  }
}

export async function withDestinationLock<T>({label}: LabelRun, work: () => Promise<T>): Promise<T> {
  const locks = new DestinationLocks()
  await locks.take(label)
  try {
    return await work()
  } finally {
    await locks.release()
  }
}
