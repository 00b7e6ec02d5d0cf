import type {DestinationSpec} from '../../config/types.js'
import type {Destination, DestinationContext} from '../destination.js'

export async function openVault(
  _spec: Exclude<DestinationSpec, {type: 'zip'}>,
  _context: DestinationContext,
): Promise<Destination> {
  throw new Error('not available yet')
}
