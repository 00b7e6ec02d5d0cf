import {localPathOf} from '../../destinations/address.js'
import type {Destination} from '../../destinations/destination.js'
import {refuseUnmounted} from './drive-guard.js'
import type {LabelRun} from './run.js'

/** An unplugged drive must not pass for a destination that is empty. */
export function mountedDestination(run: LabelRun): Promise<Destination> {
  const {destination} = run.label
  const path = localPathOf(destination)
  if (path !== undefined) refuseUnmounted(path, destination.type !== 'zip')
  return run.destination()
}
