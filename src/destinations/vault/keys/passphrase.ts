// Gets a passphrase from the environment or a person, and wraps a vault's key in it.

import {RefreshError} from '../../../system/errors.js'
import type {Notify, Prompts} from '../../../system/notice.js'
import {runAside} from '../../../system/threads.js'
import type {VaultKey} from '../objects/vault-key.js'
import {keyInText} from './keyring.js'
import {passphraseTask} from './passphrase-task.js'
import {oddityOf} from './spellings.js'

export const PASSPHRASE_VARIABLE = 'COMPUTER_REFRESH_PASSPHRASE'
export const TRIES = 3
const SHORTEST_SOUND = 12

export function passphraseFromEnvironment(): string | undefined {
  return process.env[PASSPHRASE_VARIABLE] || undefined
}

export async function askNewPassphrase(prompts: Prompts, vault: string): Promise<string> {
  let retry = ''
  for (let attempt = 0; attempt < TRIES; attempt++) {
    const passphrase = await prompts.secret(`${retry}Choose a passphrase for ${vault}:`)
    if (passphrase && passphrase === (await prompts.secret('Type it again:'))) return passphrase
    retry = passphrase ? 'The two differ. ' : 'It cannot be empty. '
  }
  throw new RefreshError('NO_PASSPHRASE', `No passphrase was chosen for ${vault}, and nothing was changed there.`, [
    'Run this again, and type the same passphrase twice.',
  ])
}

export function warnIfWeak(passphrase: string, notify: Notify): void {
  const oddity = oddityOf(passphrase)
  if (oddity) {
    notify({
      level: 'warning',
      message: `the passphrase has ${oddity}, which may be hard to type the same way on another machine`,
      fix: 'If that is not meant, choose it again: computer-refresh key passwd CONFIG',
    })
  }
  if ([...passphrase].length >= SHORTEST_SOUND) return
  notify({
    level: 'warning',
    message: `the passphrase has fewer than ${SHORTEST_SOUND} characters, so whoever gets a copy of the vault may guess it`,
    fix: 'Choose several random words: computer-refresh key passwd CONFIG',
  })
}

export async function wrapKey(key: VaultKey, passphrase: string): Promise<Uint8Array> {
  const outcome = await runAside(passphraseTask, {passphrase, wrap: key.identityFile()})
  return (outcome as {wrapped: Uint8Array}).wrapped
}

export async function unwrapKey(
  file: Uint8Array,
  passphrase: string,
): Promise<VaultKey | 'wrong passphrase' | 'damaged'> {
  const outcome = await runAside(passphraseTask, {passphrase, unwrap: file})
  if (typeof outcome === 'string') return outcome
  return ('unwrapped' in outcome && keyInText(outcome.unwrapped)) || 'damaged'
}
