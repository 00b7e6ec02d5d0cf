import type {Writable} from 'node:stream'
import type {Destination, DestinationContext} from '../destination.js'

/** One new archive that takes several labels, one after another: `backup --zip`. */
export interface ZipExport {
  /** Its `read` finds no earlier backup. */
  destinationFor(context: DestinationContext): Destination
  /** Ends the archive, and puts a file in place. */
  finish(): Promise<void>
  /** Leaves a file as it was, and a stream visibly broken. */
  abandon(): Promise<void>
}

export async function openZipExport(_target: string | Writable): Promise<ZipExport> {
  throw new Error('not available yet')
}
