import type {Backup} from '../../destinations/destination.js'
import type {Entry} from '../../manifest/entry.js'
import type {LabelRun} from '../run.js'

export interface RepositoryRequest {
  backup: Backup
  dryRun: boolean
  /** Where an entry belongs on this machine. Undefined if the globs leave it out or the config has no root for it. */
  placeOf(entry: Entry): string | undefined
  /**
   * Makes a folder that does not exist yet (or is empty), undoably: `build` creates it at a temporary path beside the
   * target, and it is then renamed into place. If `build` throws, nothing is left. Throws if a link is in the way.
   */
  createFolder(target: string, build: (temporary: string) => Promise<void>): Promise<void>
}

export interface RepositoryOutcome {
  path: string
  action: 'cloned' | 'exists' | 'failed'
}

export async function restoreRepositories(_run: LabelRun, _request: RepositoryRequest): Promise<RepositoryOutcome[]> {
  return []
}
