import type {DestinationSpec} from '../../config/types.js'
import type {Destination, DestinationContext} from '../destination.js'

export async function openRcloneMirror(
  _spec: Extract<DestinationSpec, {type: 'rclone'}>,
  _context: DestinationContext,
): Promise<Destination> {
  throw new Error('not available yet')
}
