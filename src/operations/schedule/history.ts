import type {Config, Label} from '../../config/types.js'
import type {LabelOutcome} from '../run.js'

/** Times are ISO 8601. */
export interface RunHistory {
  lastSuccess?: string
  lastError?: {time: string; message: string}
  nextRun?: string
  overdue: boolean
}

/** Called after every backup of a label but a dry run, scheduled or not. `whole` says that all sections ran. */
export function recordRun(_config: Config, _label: Label, _outcome: LabelOutcome, _whole: boolean): void {}

/** For `status`. */
export async function historyOf(_config: Config, _label: Label): Promise<RunHistory> {
  return {overdue: false}
}
