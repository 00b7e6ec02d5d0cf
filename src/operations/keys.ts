// The `key` commands. Each works once on each vault that the chosen labels use.
import {buffer} from 'node:stream/consumers'
import {loadConfig} from '../config/load.js'
import {identityOf, isEncrypted} from '../destinations/address.js'
import {createVault} from '../destinations/vault/keys/create.js'
import {keepKey, keysFromEnvironment, parseKeys, readKeyFile, setOnlyHere} from '../destinations/vault/keys/keyring.js'
import {writeKeyObjects} from '../destinations/vault/keys/marker.js'
import {
  askNewPassphrase,
  PASSPHRASE_VARIABLE,
  passphraseFromEnvironment,
  warnIfWeak,
  wrapKey,
} from '../destinations/vault/keys/passphrase.js'
import {fittingKey, openWithKey} from '../destinations/vault/keys/unlock.js'
import {acquireLock} from '../destinations/vault/lock.js'
import type {Objects} from '../destinations/vault/objects/objects.js'
import type {VaultKey} from '../destinations/vault/objects/vault-key.js'
import type {Vault} from '../destinations/vault/vault.js'
import {RefreshError, UsageError} from '../system/errors.js'
import {mountedDestination} from './shared/drive-guard.js'
import {exitCodeOf, forEachLabel, type RunOptions, type RunResult, selectLabels} from './shared/run.js'

export interface KeyDetails {
  key: 'created' | 'exported' | 'imported' | 'protected'
}

type KeyResult = RunResult<KeyDetails>

async function forEachVault(
  file: string,
  options: RunOptions,
  work: (vault: Vault) => Promise<KeyDetails['key']>,
): Promise<KeyResult> {
  const config = await loadConfig(file)
  const encrypted = selectLabels(config, options.labels).filter((label) => isEncrypted(label.destination))
  if (encrypted.length === 0) {
    throw new UsageError(`None of these labels in ${config.file} is encrypted, so none has a key.`, [
      'To encrypt one, give it: destination: {type: folder, path: ..., encrypt: true}',
    ])
  }
  const addresses = encrypted.map((label) => identityOf(label.destination))
  const labels = encrypted.filter((_, index) => addresses.indexOf(addresses[index] as string) === index)
  return forEachLabel(config, {...options, labels: labels.map(({name}) => name)}, async (run) => ({
    key: await work((await mountedDestination(run)) as Vault),
  }))
}

function noVault({location}: Vault): RefreshError {
  return new RefreshError('NO_VAULT', `${location.name} holds no vault yet.`, [
    'Check the destination, and that its drive is connected.',
    'To start one, back up, or run: computer-refresh key init CONFIG',
  ])
}

async function openExisting(vault: Vault): Promise<Objects> {
  const objects = await vault.open()
  if (!objects) throw noVault(vault)
  return objects
}

export function initKeys(file: string, options: RunOptions & {passphrase: boolean}): Promise<KeyResult> {
  return forEachVault(file, options, async ({location}) => {
    await location.relist()
    if (location.holdsVault()) {
      throw new RefreshError('VAULT_EXISTS', `${location.name} already holds a vault, whose key is never replaced.`, [
        'To change its passphrase: computer-refresh key passwd CONFIG',
        'To make keys for other labels only, name them with --labels.',
      ])
    }
    await (await createVault(location, options.passphrase)).lock.release()
    return 'created'
  })
}

/** Hands each key to `write` as part of an age identity file, so that no key is ever in a result. */
export function exportKeys(
  file: string,
  options: RunOptions & {write(vault: string, identityFile: string): Promise<void>},
): Promise<KeyResult> {
  return forEachVault(file, options, async (vault) => {
    const {key} = await openExisting(vault)
    await options.write(vault.location.name, key.identityFile())
    setOnlyHere(key, false)
    return 'exported'
  })
}

async function keysToImport(file: string | undefined, {prompts}: RunOptions): Promise<VaultKey[]> {
  if (file !== undefined && file !== '-') return readKeyFile(file)
  const named = file === undefined ? await keysFromEnvironment() : []
  if (named.length > 0) return named
  if (prompts)
    return parseKeys(Buffer.from(await prompts.secret('Paste the key (AGE-SECRET-KEY-1...):')), 'What you typed')
  return parseKeys(await buffer(process.stdin), 'Standard input')
}

export function importKeys(file: string, options: RunOptions & {file?: string}): Promise<KeyResult> {
  let keys: Promise<VaultKey[]> | undefined
  return forEachVault(file, options, async (vault) => {
    const {location} = vault
    keys ??= keysToImport(options.file, options)
    const candidates = await keys
    await location.relist()
    if (!location.holdsVault()) throw noVault(vault)
    const key = await fittingKey(location, candidates)
    if (!key) {
      throw new RefreshError('WRONG_KEY', `That key does not open the vault in ${location.name}.`, [
        'Each vault has a key of its own. Choose the vault with --labels.',
      ])
    }
    keepKey(key)
    setOnlyHere(key, false)
    await openWithKey(location, key)
    return 'imported'
  })
}

async function newPassphrase(vault: Vault): Promise<string> {
  const {name, context} = vault.location
  if (context.prompts) return askNewPassphrase(context.prompts, name)
  const given = passphraseFromEnvironment()
  if (given !== undefined && !vault.wasLocked) return given
  const message = vault.wasLocked
    ? `${PASSPHRASE_VARIABLE} holds the present passphrase of ${name}. This machine now knows the key.`
    : `There is no terminal to ask for the new passphrase of ${name}.`
  throw new RefreshError('NO_PASSPHRASE', message, [
    `Run this on a terminal, or with the new passphrase in ${PASSPHRASE_VARIABLE}.`,
  ])
}

export async function changePassphrases(file: string, options: RunOptions): Promise<KeyResult> {
  const {labels} = await forEachVault(file, options, async (vault) => {
    const objects = await openExisting(vault)
    const passphrase = await newPassphrase(vault)
    const wrapped = await wrapKey(objects.key, passphrase)
    const lock = await acquireLock(objects)
    await writeKeyObjects(objects, wrapped).finally(() => lock.release())
    setOnlyHere(objects.key, false)
    warnIfWeak(passphrase, vault.location.context.notify)
    return 'protected'
  })
  // What opening the vault found wrong with its key objects has just been put right.
  for (const label of labels) if (label.key) label.notices = label.notices.filter(({level}) => level !== 'problem')
  return {exitCode: exitCodeOf(labels), labels}
}
