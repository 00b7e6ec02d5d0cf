import type {LeaseLock} from '../../../system/lease-lock.js'
import type {Objects} from './objects.js'

/**
 * Removes what a run wrote before the store was full, so that it does not take up the last of the room. `names` are
 * from `Objects.attempted`; a pack goes with its index. As in a prune, nothing goes while anything may come to need it.
 */
export async function takeBack(objects: Objects, lock: LeaseLock, names: readonly string[]): Promise<void> {
  const inFolder = (folder: string): string[] => names.filter((name) => name.startsWith(folder))
  await objects.remove(inFolder('index/'))
  await lock.assertHeld()
  await objects.remove(inFolder('snapshots/'))
  await objects.remove([...inFolder('parts/'), ...inFolder('index/').map((name) => name.replace('index', 'packs'))])
}
