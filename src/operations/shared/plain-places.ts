// Where this machine has written plain copies, so that they can be found after the YAML file has stopped naming them.

import {join} from 'node:path'
import type {Config, DestinationSpec, Label} from '../../config/types.js'
import {identityOf, isEncrypted} from '../../destinations/address.js'
import {namesIn} from '../../system/disk.js'
import {readState, stateKey, statePath, statePlaces, writeState} from '../../system/state.js'

export interface PlainPlace {
  destination: DestinationSpec
  label: string
  /** The YAML file that last wrote there. */
  config: string
}

const folder = (): string => statePath('plain-places')

export function notePlainPlace({file}: Config, {name, destination}: Label): void {
  const place: PlainPlace = {destination, label: name, config: file}
  if (!isEncrypted(destination)) writeState(join(folder(), `${stateKey(identityOf(destination), name)}.json`), place)
}

export function plainPlaces(): PlainPlace[] {
  return [...new Set(statePlaces('plain-places').flatMap(namesIn))].flatMap(
    (name) => readState<PlainPlace>(join(folder(), name)) ?? [],
  )
}
