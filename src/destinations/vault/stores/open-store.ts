import type {VaultSpec} from '../../../config/types.js'
import type {DestinationContext} from '../../destination.js'
import type {Store} from './store.js'
import {Throttle} from './throttle.js'

/** Each kind is loaded only when a label uses it. Opening a store writes nothing to it. */
export async function openStore(spec: VaultSpec, context: DestinationContext): Promise<Store> {
  if (spec.type === 'b2') return (await import('./b2/open-b2.js')).openB2(spec, context)
  if (spec.type === 'rclone') return new (await import('./rclone-store.js')).RcloneStore(spec, context.signal)
  return new (await import('./directory-store.js')).DirectoryStore(spec.path, new Throttle(spec.limit), context.signal)
}
