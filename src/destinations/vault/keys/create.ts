import {join} from 'node:path'
import {lstatIfPresent} from '../../../system/disk.js'
import {RefreshError} from '../../../system/errors.js'
import type {LeaseLock} from '../../../system/lease-lock.js'
import {localPathOf} from '../../address.js'
import {acquireLock} from '../lock.js'
import type {VaultLocation} from '../objects/location.js'
import {freshMemory} from '../objects/memory.js'
import {Objects} from '../objects/objects.js'
import {VaultKey} from '../objects/vault-key.js'
import {KEY_FILE_VARIABLE, keepKey, keepKeyIfRoom, keysFromEnvironment, setOnlyHere} from './keyring.js'
import {writeKeyObjects} from './marker.js'
import {askNewPassphrase, PASSPHRASE_VARIABLE, passphraseFromEnvironment, warnIfWeak, wrapKey} from './passphrase.js'

/** What a plain backup has at its top; the older tool's has only the script. */
const MIRROR_SIGNS = ['_refresh', 'links.sh']

export function refusePlainMirror(location: VaultLocation): void {
  const folder = localPathOf(location.spec)
  const tops = new Set([...location.listing.keys()].map((key) => key.split('/')[0]))
  if (!MIRROR_SIGNS.some((name) => tops.has(name) || (folder && lstatIfPresent(join(folder, name))))) return
  throw new RefreshError('PLAIN_MIRROR', `${location.name} holds a plain backup, so a vault cannot be started there.`, [
    'Give the encrypted destination a folder of its own. Delete the plain one when you no longer need it.',
    'To restore from the plain backup, set `encrypt: false`.',
  ])
}

async function choosePassphrase(location: VaultLocation, hasKeyFile: boolean): Promise<string | undefined> {
  const given = passphraseFromEnvironment()
  if (given !== undefined || hasKeyFile) return given
  if (location.context.prompts) return askNewPassphrase(location.context.prompts, `the new vault in ${location.name}`)
  throw new RefreshError('NO_PASSPHRASE', `${location.name} has no vault yet, and a new one needs a passphrase.`, [
    `Run this on a terminal, or set ${PASSPHRASE_VARIABLE}.`,
    'Or make a key that you store yourself: computer-refresh key init CONFIG --no-passphrase',
  ])
}

function whatToKeep(hasPassphrase: boolean, hasKeyFile: boolean): string {
  if (hasPassphrase) return 'Keep the passphrase away from this computer, in a password manager or on paper.'
  if (hasKeyFile) return `Keep a copy of the file in ${KEY_FILE_VARIABLE} away from this computer.`
  return 'The key is only on this computer. Print it with `computer-refresh key export CONFIG`, and keep it elsewhere.'
}

/** Starts a vault where the last listing showed none, and gives it locked. */
export async function createVault(
  location: VaultLocation,
  withPassphrase = true,
): Promise<{objects: Objects; lock: LeaseLock}> {
  refusePlainMirror(location)
  const [supplied] = await keysFromEnvironment()
  const passphrase = withPassphrase ? await choosePassphrase(location, supplied !== undefined) : undefined
  const key = supplied ?? (await VaultKey.generate())
  const wrapped = passphrase === undefined ? undefined : await wrapKey(key, passphrase)
  if (!supplied) {
    setOnlyHere(key, !wrapped)
    if (wrapped) keepKeyIfRoom(key, location.context.notify)
    else keepKey(key)
  }
  const objects = new Objects(location, key)
  const lock = await acquireLock(objects)
  try {
    if (location.holdsVault()) {
      throw new RefreshError('LOCKED', `Another run has just started a vault in ${location.name}.`, ['Run this again.'])
    }
    await lock.tryRemoving()
    const gone = location.memory.fingerprint === undefined ? '' : 'the vault that this machine used is gone; '
    location.remember(freshMemory(key.fingerprint, location.memory))
    await writeKeyObjects(objects, wrapped)
    location.context.notify({
      level: 'warning',
      message: `${gone}started a vault in ${location.name}. Without its ${wrapped ? 'passphrase' : 'key'}, nobody can ever restore it`,
      fix: whatToKeep(wrapped !== undefined, supplied !== undefined),
    })
    if (passphrase !== undefined) warnIfWeak(passphrase, location.context.notify)
    return {objects, lock}
  } catch (error) {
    await lock.release()
    throw error
  }
}
