import type {Backup} from '../../destinations/destination.js'
import type {LabelRun} from '../run.js'

export interface PackageAdvice {
  manager: string
  missing: string[]
  /** Lines for a POSIX shell that would install them. */
  commands: string[]
}

/** What the backup's package lists hold that this machine lacks. Installs nothing. */
export async function advisePackages(_run: LabelRun, _backup: Backup): Promise<PackageAdvice[]> {
  return []
}
