// The keys that this machine knows. None is ever replaced or dropped: one may be the only way into an older vault.

import fs from 'node:fs'
import {decodeText} from '../../../config/text.js'
import type {VaultSpec} from '../../../config/types.js'
import {writeAtomically} from '../../../system/atomic-write.js'
import {ifPresent, namesIn} from '../../../system/disk.js'
import {ifAble, isDiskFull, reasonOf, UsageError} from '../../../system/errors.js'
import type {Notify} from '../../../system/notice.js'
import {expandHome, withTilde} from '../../../system/paths.js'
import {remarksOn} from '../../../system/slips.js'
import {statePath} from '../../../system/state.js'
import {lastFingerprintAt} from '../objects/memory.js'
import {VaultKey} from '../objects/vault-key.js'

export const KEY_FILE_VARIABLE = 'COMPUTER_REFRESH_KEY_FILE'

const onlyHerePath = (fingerprint: string): string => statePath('keys', `${fingerprint}.only-here`)

/** The age identities in a file, whatever its comments, line ends or encoding. */
function keysIn(file: Buffer): VaultKey[] {
  const text = file.toString('latin1').replaceAll('\0', '')
  return (text.match(/AGE-SECRET-KEY-1[0-9A-Z]{58}\b/g) ?? []).map((identity) => new VaultKey(identity))
}

/** A key that was typed off paper or went through a word processor: in lower case, in groups, or with other dashes. */
function retyped(file: Buffer): Buffer {
  const text = ifAble(() => decodeText(file, '').text) ?? file.toString('latin1')
  const letters = text
    .replace(/^\s*#.*/gm, '')
    .normalize('NFKC')
    .toUpperCase()
    .replace(/[^0-9A-Z]/g, '')
  const keys = [...letters.matchAll(/AGESECRETKEY1(.{58})/g)].map(([, rest]) => `AGE-SECRET-KEY-1${rest}`)
  return Buffer.from(keys.join('\n'))
}

/**
 * As `keysIn`, for what a person supplies: there must be a key, and each must pass its checksum. That check loads the
 * age library, so it is spared for the key with the `proven` fingerprint, which has opened a vault before.
 */
export async function parseKeys(file: Buffer, where: string, proven?: string): Promise<VaultKey[]> {
  const exact = keysIn(file)
  const keys = exact.length > 0 ? exact : keysIn(retyped(file))
  if (keys.length === 0) {
    throw new UsageError(`${where} holds no vault key.`, [
      'A key is a line of 74 characters that starts with AGE-SECRET-KEY-1, as `computer-refresh key export` prints it.',
    ])
  }
  for (const key of keys.filter(({fingerprint}) => fingerprint !== proven)) {
    // The library's own message would quote the key.
    await key.seal(new Uint8Array()).catch(() => {
      throw new UsageError(`A key in ${where} has a wrong character in it.`, ['Compare it with the original.'])
    })
  }
  return keys
}

export async function readKeyFile(path: string, where: string = withTilde(path), proven?: string): Promise<VaultKey[]> {
  const file = await fs.promises.readFile(path).catch((error: unknown) => {
    throw new UsageError(
      `Cannot read ${where.replace(/AGE-SECRET-KEY-\w+/gi, 'that key as a file')}: ${reasonOf(error)}.`,
      [...remarksOn(path), 'Give the path of a file that holds the output of `computer-refresh key export`.'],
    )
  })
  return parseKeys(file, where, proven)
}

/** The file that the environment names, if it does. */
export function namedKeyFile(): string | undefined {
  return expandHome(process.env[KEY_FILE_VARIABLE] ?? '') || undefined
}

export async function keysFromEnvironment(proven?: string): Promise<VaultKey[]> {
  const path = namedKeyFile()
  return path ? readKeyFile(path, `the file that ${KEY_FILE_VARIABLE} names`, proven) : []
}

export function knownKeys(): VaultKey[] {
  return namesIn(statePath('keys'))
    .filter((name) => name.endsWith('.key'))
    .flatMap((name) => keysIn(ifPresent(() => fs.readFileSync(statePath('keys', name))) ?? Buffer.of()))
}

export function keepKey(key: VaultKey): void {
  writeAtomically(statePath('keys', `${key.fingerprint}.key`), key.identityFile())
}

/** For a key that a passphrase gives again, so that a full home disk need not stop the run. */
export function keepKeyIfRoom(key: VaultKey, notify: Notify): void {
  try {
    keepKey(key)
  } catch (error) {
    if (!isDiskFull(error)) throw error
    notify({
      level: 'warning',
      message: "this machine's disk is too full to keep the vault's key, so the next run needs the passphrase again",
    })
  }
}

export function setOnlyHere(key: VaultKey, onlyHere: boolean): void {
  if (onlyHere) writeAtomically(onlyHerePath(key.fingerprint), '')
  else fs.rmSync(onlyHerePath(key.fingerprint), {force: true})
}

/** Whether the key of the vault there was made without a passphrase, and never exported. Asks only local state. */
export function isKeyOnlyHere(spec: VaultSpec): boolean {
  const fingerprint = lastFingerprintAt(spec)
  return fingerprint !== undefined && fs.existsSync(onlyHerePath(fingerprint))
}

/** Whether this machine holds the key of the vault that it last saw there. Asks only local state. */
export function hasKnownKey(spec: VaultSpec): boolean {
  const fingerprint = lastFingerprintAt(spec)
  return knownKeys().some((key) => key.fingerprint === fingerprint)
}

/** The key that a passphrase unwrapped. */
export function keyInText(text: string): VaultKey | undefined {
  return keysIn(Buffer.from(text))[0]
}

export function holdsKey(file: Buffer, key: VaultKey): boolean {
  return keysIn(file).some(({fingerprint}) => fingerprint === key.fingerprint)
}
