// A vault may have been given up because its key got out. If it is put back, nothing new goes under that key unasked.
import {RefreshError} from '../../../system/errors.js'
import type {VaultLocation} from '../objects/location.js'
import type {Objects} from '../objects/objects.js'

export function abandonedError(location: VaultLocation): RefreshError {
  return new RefreshError(
    'EARLIER_VAULT',
    `${location.name} holds an earlier vault, with another key than the one that this machine last used there. It can be read, but nothing is written to it.`,
    [
      'If you did not put it back, find out who did, and put the newer vault in its place.',
      `To back up under the earlier key after all: ${location.command('backup', '--adopt')}`,
    ],
  )
}

/** Opening such a vault leaves the memory of its successor as it is. */
export function refuseAbandoned({location, key}: Objects): void {
  const {fingerprint = key.fingerprint} = location.memory
  if (location.holdsVault() && fingerprint !== key.fingerprint) throw abandonedError(location)
}
