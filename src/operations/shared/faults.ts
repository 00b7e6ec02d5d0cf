import type {Backup} from '../../destinations/destination.js'
import {isFileEntry} from '../../manifest/entry.js'
import type {DeliveryOutcome} from '../../system/receiver.js'
import {Meter} from './meter.js'
import type {LabelRun} from './run.js'

export interface Fault {
  /** The stored path. */
  path: string
  fault: 'missing' | 'damaged'
  reason: string
  repaired: boolean
}

/** Rereads every file of a backup against its hash. */
export async function findFaults(run: LabelRun, backup: Backup): Promise<Fault[]> {
  const files = backup.manifest.entries.filter(isFileEntry)
  const outcomes = await new Meter(run, 'verifying').measure(
    files,
    (entry) => entry.origin,
    (work) => backup.deliver(files, work),
  )
  return files.flatMap((entry, index) => {
    const outcome = outcomes[index] as DeliveryOutcome
    if (typeof outcome === 'string' || !('failed' in outcome)) return []
    return {
      path: entry.path,
      fault: outcome.failed === 'missing' ? 'missing' : 'damaged',
      reason: outcome.reason,
      repaired: false,
    }
  })
}
