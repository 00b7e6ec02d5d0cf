import {nameOf} from '../../destinations/address.js'
import type {Destination} from '../../destinations/destination.js'
import {rootsOf} from '../../sections/table.js'
import {RefreshError} from '../../system/errors.js'
import type {LabelRun} from '../shared/run.js'

/** For what looks like a label's first backup. It would hide an earlier one whose manifest has yet to sync. */
export async function refuseMissingManifest({label}: LabelRun, destination: Destination): Promise<void> {
  const sign = await destination.signOfBackup?.(rootsOf(label).map(({origin}) => origin.to))
  if (sign === undefined) return
  throw new RefreshError(
    'MISSING_MANIFEST',
    `${nameOf(label.destination)} holds part of a backup of "${label.name}", such as ${sign}, but its manifest is missing. Nothing was written.`,
    [
      'If it is still syncing or being copied, wait for that, then run the command again.',
      'If the manifest is lost for good, add --adopt to start a new backup. It will not list the files that are there now.',
    ],
  )
}
