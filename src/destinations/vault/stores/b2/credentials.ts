// Where a B2 key comes from: the environment, local state or the person. Never the YAML file, which lives in git.
import type {DestinationSpec} from '../../../../config/types.js'
import {writeAtomically} from '../../../../system/atomic-write.js'
import {RefreshError} from '../../../../system/errors.js'
import type {Prompts} from '../../../../system/notice.js'
import {readState, stateKey, statePath} from '../../../../system/state.js'
import {identityOf, nameOf} from '../../../address.js'

export type B2Spec = Extract<DestinationSpec, {type: 'b2'}>

export interface B2Key {
  id: string
  secret: string
}

const VERSION = 1

/** `source` names where the two came from. Neither is ever quoted: they may have been given in each other's place. */
export function checkedB2Key(id: string, secret: string, source: string): B2Key {
  const key = {id: id.trim(), secret: secret.trim()}
  if (/^[!-9;-~]+$/.test(key.id) && /^[!-~]+$/.test(key.secret)) return key
  throw new RefreshError('B2_BAD_KEY', `The B2 key from ${source} is incomplete, or has characters that no key has.`, [
    'A key has two parts, keyID and applicationKey. Backblaze shows both when the key is made.',
  ])
}

export function keyFromEnvironment(): B2Key | undefined {
  const {B2_APPLICATION_KEY_ID: id = '', B2_APPLICATION_KEY: secret = ''} = process.env
  return id || secret ? checkedB2Key(id, secret, 'B2_APPLICATION_KEY_ID and B2_APPLICATION_KEY') : undefined
}

export async function askForKey(spec: B2Spec, prompts: Prompts): Promise<B2Key> {
  const id = await prompts.text(`B2 keyID for ${nameOf(spec)}:`)
  return checkedB2Key(id, await prompts.secret('B2 applicationKey:'), 'the terminal')
}

/** The endpoint is part of the name, so that a changed YAML file cannot send a saved key to another server. */
export function keyPathOf(spec: B2Spec): string {
  return statePath('credentials', `${stateKey(identityOf(spec))}.json`)
}

export function savedKey(spec: B2Spec): B2Key | undefined {
  const {id, secret} = readState<Record<string, unknown>>(keyPathOf(spec)) ?? {}
  return typeof id === 'string' && typeof secret === 'string' ? {id, secret} : undefined
}

export function saveKey(spec: B2Spec, {id, secret}: B2Key): void {
  writeAtomically(keyPathOf(spec), `${JSON.stringify({version: VERSION, destination: nameOf(spec), id, secret})}\n`)
}

export function noKeyError(spec: B2Spec): RefreshError {
  return new RefreshError('B2_NO_KEY', `This machine has no B2 key for ${nameOf(spec)}.`, [
    'Enter it once with: computer-refresh auth CONFIG',
    'Or set B2_APPLICATION_KEY_ID and B2_APPLICATION_KEY.',
  ])
}
