import type {LabelRun} from '../shared/run.js'
import type {RepositoryOutcome, RepositoryRequest} from './repository/job.js'

export type {RepositoryOutcome, RepositoryRequest}

/** Clones each repository that app-config found to its place. One that fails is named, and the others go on. */
export async function restoreRepositories(run: LabelRun, request: RepositoryRequest): Promise<RepositoryOutcome[]> {
  return (await import('./repository/restore-all.js')).restoreAll(run, request)
}
