import type {FoundFile} from '../../sections/source.js'
import type {LabelRun} from '../run.js'

/** Called with the files that a backup is about to store, before it does, and in a dry run. */
export async function warnOfSecrets(_run: LabelRun, _files: readonly FoundFile[], _dryRun: boolean): Promise<void> {}
