import {RefreshError} from '../../../system/errors.js'
import {asFault, download, ObjectFault, openObject} from '../objects/envelope.js'
import {copiesOf, MARKER, WRAPPED_KEY} from '../objects/names.js'
import {Objects} from '../objects/objects.js'
import type {Site} from '../objects/site.js'
import type {VaultKey} from '../objects/vault-key.js'
import {catalogOf} from '../snapshots/catalog.js'
import {KEY_FILE_VARIABLE, keepKey, keysFromEnvironment, knownKeys} from './keyring.js'
import {checkMarker, isUnfinished} from './marker.js'
import {PASSPHRASE_VARIABLE, passphraseFromEnvironment, TRIES, unwrapKey} from './passphrase.js'

const IMPORT_FIX = 'If you have its exported key: computer-refresh key import CONFIG FILE'

async function downloadCopies(site: Site, name: string): Promise<Buffer[]> {
  const listed = copiesOf(name).filter((copy) => site.listing.has(copy))
  const files = await Promise.all(listed.map((copy) => download(site.store, copy).catch(asFault)))
  return files.filter((file) => Buffer.isBuffer(file))
}

/** Which of these is the vault's key. The marker decides; the snapshots' names do when it opens with none. */
export async function fittingKey(site: Site, keys: readonly VaultKey[]): Promise<VaultKey | undefined> {
  if (keys.length === 0) return undefined
  const {fingerprint} = site.memory
  const named = keys.filter((key) => catalogOf({site, key}).snapshots.length > 0)
  const usual = named.find((key) => key.fingerprint === fingerprint)
  if (usual) return usual
  const markers = await downloadCopies(site, MARKER)
  for (const key of keys) {
    for (const file of markers) {
      if (!((await openObject(key, MARKER, file).catch(asFault)) instanceof ObjectFault)) return key
    }
  }
  return named[0]
}

/** Opens the vault with a key that fits it, and says so if this machine knew another vault there. */
export async function enter(site: Site, key: VaultKey): Promise<Objects> {
  const {fingerprint} = site.memory
  if (fingerprint !== undefined && fingerprint !== key.fingerprint) {
    site.context.notify({
      level: 'warning',
      message: `${site.name} now holds a vault with another key than when this machine last used it`,
      fix: 'If you did not replace it, find out who did. The earlier key is still kept in local state.',
    })
  }
  if (fingerprint !== key.fingerprint) site.remember({fingerprint: key.fingerprint, latest: {}, damaged: []})
  const objects = new Objects(site, key)
  await checkMarker(objects)
  return objects
}

/** `wrapped` is the copy of key.age that the passphrase opened. */
export interface Unlocked {
  objects: Objects
  wrapped?: Buffer
}

async function tryPassphrase(site: Site, files: Buffer[], passphrase: string): Promise<Unlocked | undefined> {
  let wrong = false
  for (const wrapped of files) {
    const key = await unwrapKey(wrapped, passphrase)
    site.context.signal?.throwIfAborted()
    wrong ||= key === 'wrong passphrase'
    if (typeof key === 'string' || !(isUnfinished(site) || (await fittingKey(site, [key])))) continue
    keepKey(key)
    return {objects: await enter(site, key), wrapped}
  }
  if (wrong) return undefined
  throw new RefreshError('DAMAGED_KEY', `${WRAPPED_KEY} in ${site.name} is damaged, or belongs to another vault.`, [
    'On a machine that still opens the vault, write it anew: computer-refresh key passwd CONFIG',
    IMPORT_FIX,
  ])
}

function lockedOut(site: Site, code: string, message: string, fixes: string[]): RefreshError {
  const reasons = [message]
  if (process.env[KEY_FILE_VARIABLE]) reasons.push(`The key in ${KEY_FILE_VARIABLE} is not this vault's.`)
  else if (site.memory.fingerprint && !isUnfinished(site)) {
    reasons.push('The key that this machine used there before does not open it: the vault may have been replaced.')
  }
  return new RefreshError(code, reasons.join(' '), fixes)
}

async function unlockByPassphrase(site: Site): Promise<Unlocked> {
  const copies = await downloadCopies(site, WRAPPED_KEY)
  const files = copies.filter((file, index) => index === 0 || !file.equals(copies[0] as Buffer))
  if (files.length === 0) {
    const message = `${site.name} holds a vault whose key this machine lacks, and no readable ${WRAPPED_KEY} for a passphrase to open.`
    throw lockedOut(site, 'NO_KEY', message, [IMPORT_FIX, `Or name that file in ${KEY_FILE_VARIABLE}.`])
  }
  const given = passphraseFromEnvironment()
  const {prompts} = site.context
  if (given === undefined && !prompts) {
    throw lockedOut(site, 'NO_PASSPHRASE', `The vault in ${site.name} needs its passphrase.`, [
      `Run this once on a terminal, or set ${PASSPHRASE_VARIABLE}; this machine then remembers the key.`,
      IMPORT_FIX,
    ])
  }
  let unlocked = given === undefined ? undefined : await tryPassphrase(site, files, given)
  for (let attempt = 0; !unlocked && given === undefined && prompts && attempt < TRIES; attempt++) {
    const typed = await prompts.secret(`${attempt > 0 ? 'Wrong passphrase. ' : ''}Passphrase for ${site.name}:`)
    unlocked = await tryPassphrase(site, files, typed)
  }
  if (unlocked) return unlocked
  throw lockedOut(site, 'WRONG_PASSPHRASE', `Wrong passphrase for the vault in ${site.name}.`, [
    given === undefined ? 'Run this again to try once more.' : `Check ${PASSPHRASE_VARIABLE}.`,
    IMPORT_FIX,
  ])
}

/** Lists the store and opens the vault in it. Undefined if there is none; a vault that cannot be opened throws. */
export async function unlock(site: Site): Promise<Unlocked | undefined> {
  await site.relist()
  if (!site.holdsVault()) return undefined
  const key = await fittingKey(site, [...(await keysFromEnvironment()), ...knownKeys()])
  return key ? {objects: await enter(site, key)} : unlockByPassphrase(site)
}
