import type {Destination, DestinationContext} from '../destination.js'

export async function openZip(_path: string, _context: DestinationContext): Promise<Destination> {
  throw new Error('not available yet')
}
