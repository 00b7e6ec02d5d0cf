import type {Config} from '../config/types.js'
import {isEncrypted} from '../destinations/address.js'
import type {Expired} from '../destinations/destination.js'
import {type Pruned, pruneVault, UNFINISHED} from '../destinations/vault/prune/prune.js'
import type {Vault} from '../destinations/vault/vault.js'
import {UsageError} from '../system/errors.js'
import {withDestinationLock} from './shared/destination-lock.js'
import {mountedDestination} from './shared/drive-guard.js'
import {configOf, forEachLabel, type RunOptions, type RunResult, selectLabels} from './shared/run.js'

export interface PruneDetails {
  encrypted: boolean
  keepDays: number
  /** Absent unless there is a vault. */
  pruned?: Pruned
  /** The earlier versions that a plain destination let go. */
  expired?: Expired
}

interface PruneOptions extends RunOptions {
  dryRun?: boolean
  /** Remove this snapshot, by its id, and no other. Or `unfinished`: also remove what no snapshot names. */
  letGo?: string
}

/** Asks nothing unless `options.prompts` is given. */
export async function prune(
  config: Config | string,
  options: PruneOptions = {},
): Promise<RunResult<PruneDetails> & {dryRun: boolean}> {
  const {dryRun = false, letGo} = options
  const loaded = await configOf(config)
  const vaults = selectLabels(loaded, options.labels).filter(({destination}) => isEncrypted(destination))
  if (letGo !== undefined && (letGo === UNFINISHED ? vaults.length === 0 : vaults.length !== 1))
    throw new UsageError('--let-go is for one label with an encrypted destination.', ['Choose it with --labels.'])
  const result = await forEachLabel<PruneDetails>(loaded, options, async (run) => {
    const {keepDays} = run.label
    const destination = await mountedDestination(run)
    if (!isEncrypted(run.label.destination)) {
      const expire = async (): Promise<Expired | undefined> => destination.expire?.(dryRun)
      return {encrypted: false, keepDays, expired: await (dryRun ? expire() : withDestinationLock(run, expire))}
    }
    const objects = await (destination as Vault).open()
    return {encrypted: true, keepDays, pruned: objects && (await pruneVault(objects, dryRun, letGo))}
  })
  return {...result, dryRun}
}
