import type {DestinationSpec} from '../../../config/types.js'
import type {DestinationContext} from '../../destination.js'
import type {Store} from './store.js'

export async function openStore(
  _spec: Exclude<DestinationSpec, {type: 'zip'}>,
  _context: DestinationContext,
): Promise<Store> {
  throw new Error('not available yet')
}
