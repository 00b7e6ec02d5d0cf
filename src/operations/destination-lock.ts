import {identityOf, nameOf} from '../destinations/address.js'
import {acquireLock} from '../system/lock.js'
import {stateKey, statePath} from '../system/state.js'
import type {LabelRun} from './run.js'

/**
 * Keeps this machine's other runs off a destination. A destination's own lock is taken only to write, so that a run
 * with nothing to do leaves no trace there.
 */
export async function withDestinationLock<T>({label}: LabelRun, work: () => Promise<T>): Promise<T> {
  const lock = await acquireLock(statePath('locks', stateKey(identityOf(label.destination))), nameOf(label.destination))
  try {
    return await work()
  } finally {
    lock.release()
  }
}
