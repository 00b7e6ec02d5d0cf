import {RefreshError} from './errors.js'
import {withTilde} from './paths.js'

/** Refuses a file of local state that a later release wrote, which this one could only misread or spoil. */
export function refuseNewer(path: string, format: string, version: unknown, known: number): void {
  if (typeof version !== 'number' || version <= known) return
  const message = `${withTilde(path)} is in ${format} format version ${version}; this computer-refresh reads version ${known}.`
  throw new RefreshError('NEWER_FORMAT', message, ['Upgrade computer-refresh, then run this again.'])
}
