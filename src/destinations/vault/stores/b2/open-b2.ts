import type {DestinationContext} from '../../../destination.js'
import type {Store} from '../store.js'
import {B2Store} from './b2-store.js'
import {askForKey, type B2Spec, keyFromEnvironment, keyPathOf, noKeyError, savedKey, saveKey} from './credentials.js'

/** On a machine that has no key yet, asks for one if somebody can answer, and keeps it once B2 has accepted it. */
export async function openB2(spec: B2Spec, {notify, prompts, signal}: DestinationContext): Promise<Store> {
  const known = keyFromEnvironment() ?? savedKey(spec)
  if (known) return new B2Store(spec, {key: known, notify, signal})
  if (!prompts) throw noKeyError(spec)
  const key = await askForKey(spec, prompts)
  const store = new B2Store(spec, {key, notify, signal})
  try {
    await store.check()
    saveKey(spec, key)
  } catch (error) {
    await store.close()
    throw error
  }
  notify({level: 'note', path: keyPathOf(spec), message: 'the B2 key is kept here for later runs'})
  return store
}
