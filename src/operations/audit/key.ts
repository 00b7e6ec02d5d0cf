// Whether a vault could be opened once this machine is gone.

import fs from 'node:fs'
import {resolve} from 'node:path'
import {whyLostWithMachine} from '../../catalogue/off-machine.js'
import {isEncrypted} from '../../destinations/address.js'
import type {VaultKey} from '../../destinations/vault/objects/vault-key.js'
import type {Vault} from '../../destinations/vault/vault.js'
import {mayBeCloudOnly} from '../../system/cloud-only.js'
import {homeDirectory, withTilde} from '../../system/paths.js'
import {statePath} from '../../system/state.js'
import {readIfText} from '../../system/text-files.js'
import type {WalkItem} from '../../walker/rule.js'
import {traverse} from '../../walker/traverse.js'
import type {LabelRun} from '../shared/run.js'

/** An age identity file has a comment or two, and one line of key. */
const LARGEST_KEY_FILE = 2000

/** A vault that no passphrase opens, with the key that does. */
export interface BareKey {
  key: VaultKey
  /** It has been exported or imported, so the user has had it in their hands. */
  hasTravelled: boolean
}

export async function bareKeyOf(run: LabelRun): Promise<BareKey | undefined> {
  const {destination, auditIgnore} = run.label
  if (destination.type === 'zip' || !isEncrypted(destination) || auditIgnore.includes('key')) return undefined
  const {isKeyOnlyHere} = await import('../../destinations/vault/keys/keyring.js')
  const key = await ((await run.destination()) as Vault).keyWithoutPassphrase()
  return key && {key, hasTravelled: !isKeyOnlyHere(destination)}
}

/** The files in the home, outside local state, that hold this key. */
async function copiesInHome(key: VaultKey, signal?: AbortSignal): Promise<string[]> {
  const {holdsKey} = await import('../../destinations/vault/keys/keyring.js')
  const copies: string[] = []
  const visit = (item: WalkItem): boolean => {
    const mayBeKey = item.type === 'file' && item.stats.size <= LARGEST_KEY_FILE && !mayBeCloudOnly(item.path)
    const content = mayBeKey && readIfText(item.path)
    if (content && holdsKey(content, key)) copies.push(item.path)
    return item.path !== statePath()
  }
  await traverse(homeDirectory(), {signal}, {visit, obstacle() {}})
  return copies
}

/** Why the key goes with this machine, in words. Undefined if a copy is elsewhere, or was exported to where we cannot see. */
export async function whyKeyIsLost({key, hasTravelled}: BareKey, signal?: AbortSignal): Promise<string | undefined> {
  const {holdsKey, namedKeyFile} = await import('../../destinations/vault/keys/keyring.js')
  const named = namedKeyFile()
  const isNamed = named && holdsKey(fs.readFileSync(named), key)
  const isOffMachine = async (copy: string): Promise<boolean> => (await whyLostWithMachine(copy)) === undefined
  // The search of the home reads every small file there.
  if (isNamed && (await isOffMachine(resolve(named)))) return undefined
  const inHome = await copiesInHome(key, signal)
  for (const copy of inHome) if (await isOffMachine(copy)) return undefined
  const copy = isNamed ? resolve(named) : inHome[0]
  if (copy === undefined) return hasTravelled ? undefined : 'the key to its vault exists only on this machine'
  return `its vault has no passphrase, and the key in ${withTilde(copy)} goes with this machine`
}
