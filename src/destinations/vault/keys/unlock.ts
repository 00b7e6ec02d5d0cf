import {RefreshError} from '../../../system/errors.js'
import {asFault, download, ObjectFault, openObject} from '../objects/envelope.js'
import type {VaultLocation} from '../objects/location.js'
import {freshMemory} from '../objects/memory.js'
import {copiesOf, MARKER, WRAPPED_KEY} from '../objects/names.js'
import {Objects} from '../objects/objects.js'
import type {VaultKey} from '../objects/vault-key.js'
import {catalogOf} from '../snapshots/catalog.js'
import {abandonedError} from './abandoned.js'
import {KEY_FILE_VARIABLE, keepKeyIfRoom, keysFromEnvironment, knownKeys} from './keyring.js'
import {checkMarker, isUnfinished} from './marker.js'
import {PASSPHRASE_VARIABLE, passphraseFromEnvironment, TRIES, unwrapKey} from './passphrase.js'
import {oddityOf, spellingsOf} from './spellings.js'

const IMPORT_FIX = 'If you have its exported key: computer-refresh key import CONFIG FILE'

async function downloadCopies(location: VaultLocation, name: string): Promise<Buffer[]> {
  const listed = copiesOf(name).filter((copy) => location.listing.has(copy))
  const files = await Promise.all(listed.map((copy) => download(location.store, copy).catch(asFault)))
  return files.filter((file) => Buffer.isBuffer(file))
}

/** Which of these is the vault's key. The marker decides; the snapshots' names do when it opens with none. */
export async function fittingKey(location: VaultLocation, keys: readonly VaultKey[]): Promise<VaultKey | undefined> {
  if (keys.length === 0) return undefined
  const {fingerprint} = location.memory
  const named = keys.filter((key) => catalogOf({location, key}).snapshots.length > 0)
  const usual = named.find((key) => key.fingerprint === fingerprint)
  if (usual) return usual
  const markers = await downloadCopies(location, MARKER)
  for (const key of keys) {
    for (const file of markers) {
      if (!((await openObject(key, MARKER, file).catch(asFault)) instanceof ObjectFault)) return key
    }
  }
  return named[0]
}

/**
 * Opens the vault with a key that fits it, and warns if this machine last used another vault there. If the key then
 * `isFromKeyring`, and was not given just now, this vault is the earlier of the two.
 */
export async function openWithKey(location: VaultLocation, key: VaultKey, isFromKeyring = false): Promise<Objects> {
  const {memory, context} = location
  const isOther = memory.fingerprint !== undefined && memory.fingerprint !== key.fingerprint
  const takesTurns = memory.earlierKeys?.[key.fingerprint]
  const isEarlier = isOther && (takesTurns !== undefined || isFromKeyring)
  if (isEarlier && !takesTurns && !context.adopt) {
    const {message, suggestions} = abandonedError(location)
    context.notify({level: 'warning', message, fix: suggestions.join(' ')})
  } else {
    if (isOther) {
      context.notify({
        level: 'warning',
        message: `${location.name} now holds a vault with another key than when this machine last used it`,
        fix: 'If you did not replace it, find out who did. The earlier key is still kept in local state.',
      })
    }
    // Even with no change, this notes which drive was seen last.
    location.remember(memory.fingerprint === key.fingerprint ? {} : freshMemory(key.fingerprint, memory, isEarlier))
  }
  const objects = new Objects(location, key)
  await checkMarker(objects)
  return objects
}

/** `wrapped` is the copy of key.age that the passphrase opened. */
export interface Unlocked {
  objects: Objects
  wrapped?: Buffer
}

async function tryPassphrase(
  location: VaultLocation,
  files: Buffer[],
  passphrase: string,
): Promise<Unlocked | undefined> {
  let wrong = false
  for (const wrapped of files) {
    const key = await unwrapKey(wrapped, passphrase)
    location.context.signal?.throwIfAborted()
    wrong ||= key === 'wrong passphrase'
    if (typeof key === 'string' || !(isUnfinished(location) || (await fittingKey(location, [key])))) continue
    keepKeyIfRoom(key, location.context.notify)
    return {objects: await openWithKey(location, key), wrapped}
  }
  if (wrong) return undefined
  throw new RefreshError('DAMAGED_KEY', `${WRAPPED_KEY} in ${location.name} is damaged, or belongs to another vault.`, [
    'On a machine that still opens the vault, write it anew: computer-refresh key passwd CONFIG',
    IMPORT_FIX,
  ])
}

async function trySpellings(location: VaultLocation, files: Buffer[], typed: string): Promise<Unlocked | undefined> {
  for (const {passphrase, how} of spellingsOf(typed)) {
    const unlocked = await tryPassphrase(location, files, passphrase)
    if (unlocked && how) location.context.notify({level: 'note', message: `the passphrase fits ${how}`})
    if (unlocked) return unlocked
  }
  return undefined
}

function remarksOnWrong(typed: string): string[] {
  const oddity = oddityOf(typed)
  if (oddity) return [`What was given has ${oddity}.`]
  return /[^ -~]/.test(typed) ? ['What was given has characters outside plain ASCII. Check the keyboard layout.'] : []
}

function lockedOut(location: VaultLocation, code: string, message: string, fixes: string[]): RefreshError {
  const reasons = [message]
  if (process.env[KEY_FILE_VARIABLE]) reasons.push(`The key in ${KEY_FILE_VARIABLE} is not this vault's.`)
  else if (location.memory.fingerprint && !isUnfinished(location)) {
    reasons.push('The key that this machine used there before does not open it: the vault may have been replaced.')
  }
  return new RefreshError(code, reasons.join(' '), fixes)
}

async function unlockByPassphrase(location: VaultLocation): Promise<Unlocked> {
  const copies = await downloadCopies(location, WRAPPED_KEY)
  const files = copies.filter((file, index) => index === 0 || !file.equals(copies[0] as Buffer))
  if (files.length === 0) {
    const message = `${location.name} holds a vault whose key this machine lacks, and no readable ${WRAPPED_KEY} for a passphrase to open.`
    throw lockedOut(location, 'NO_KEY', message, [IMPORT_FIX, `Or name that file in ${KEY_FILE_VARIABLE}.`])
  }
  const given = passphraseFromEnvironment()
  const {prompts} = location.context
  if (given === undefined && !prompts) {
    throw lockedOut(location, 'NO_PASSPHRASE', `The vault in ${location.name} needs its passphrase.`, [
      `Run this once on a terminal, or set ${PASSPHRASE_VARIABLE}; this machine then remembers the key.`,
      IMPORT_FIX,
    ])
  }
  let unlocked = given === undefined ? undefined : await trySpellings(location, files, given)
  let typed = given ?? ''
  for (let attempt = 0; !unlocked && given === undefined && prompts && attempt < TRIES; attempt++) {
    typed = await prompts.secret(`${attempt > 0 ? 'Wrong passphrase. ' : ''}Passphrase for ${location.name}:`)
    unlocked = await trySpellings(location, files, typed)
  }
  if (unlocked) return unlocked
  throw lockedOut(location, 'WRONG_PASSPHRASE', `Wrong passphrase for the vault in ${location.name}.`, [
    ...remarksOnWrong(typed),
    given === undefined ? 'Run this again to try once more.' : `Check ${PASSPHRASE_VARIABLE}.`,
    IMPORT_FIX,
  ])
}

/** Lists the store and opens the vault in it. Undefined if there is none; a vault that cannot be opened throws. */
export async function unlock(location: VaultLocation): Promise<Unlocked | undefined> {
  await location.relist()
  if (!location.holdsVault()) return undefined
  const given = await keysFromEnvironment(location.memory.fingerprint)
  const key = await fittingKey(location, [...given, ...knownKeys()])
  return key ? {objects: await openWithKey(location, key, !given.includes(key))} : unlockByPassphrase(location)
}
