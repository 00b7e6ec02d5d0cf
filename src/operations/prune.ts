import type {Config} from '../config/types.js'
import {isEncrypted} from '../destinations/address.js'
import {type Pruned, pruneVault} from '../destinations/vault/prune/prune.js'
import type {Vault} from '../destinations/vault/vault.js'
import {mountedDestination} from './shared/mounted.js'
import {configOf, forEachLabel, type RunOptions, type RunResult} from './shared/run.js'

export interface PruneDetails {
  encrypted: boolean
  keepDays: number
  /** Absent unless there is a vault. */
  pruned?: Pruned
}

/** Asks nothing unless `options.prompts` is given. */
export async function prune(
  config: Config | string,
  options: RunOptions & {dryRun?: boolean} = {},
): Promise<RunResult<PruneDetails> & {dryRun: boolean}> {
  const {dryRun = false} = options
  const result = await forEachLabel<PruneDetails>(await configOf(config), options, async (run) => {
    const {label} = run
    const encrypted = isEncrypted(label.destination)
    const objects = encrypted ? await ((await mountedDestination(run)) as Vault).open() : undefined
    return {encrypted, keepDays: label.keepDays, pruned: objects && (await pruneVault(objects, dryRun))}
  })
  return {...result, dryRun}
}
