import {whyLostWithMachine} from '../../catalogue/off-machine.js'
import {syncedFolderOf} from '../../catalogue/synced-folders.js'
import {localPathOf} from '../../destinations/address.js'
import {commandForLabel, type Finding} from '../../sections/finding.js'
import {checkPushed} from '../../sections/repositories/audit/committed-backup.js'
import {realPath, statIfPresent} from '../../system/disk.js'
import {withTilde} from '../../system/paths.js'
import {workTreeOf} from '../../system/places.js'
import type {LabelRun} from '../shared/run.js'
import type {Fate} from './account.js'

/** Whether a destination would outlive the wiping of this machine, and by which fate. */
export async function checkPlace({config, label, options}: LabelRun): Promise<{fate: Fate; findings: Finding[]}> {
  const path = localPathOf(label.destination)
  const why = path && (await whyLostWithMachine(path))
  if (!path || !why) return {fate: path && syncedFolderOf(path) ? 'synced' : 'saved', findings: []}
  if (label.auditIgnore.includes('same-disk')) return {fate: 'letGo', findings: []}
  const verdict = statIfPresent(path) && (await checkPushed(realPath(path), options.signal))
  if (verdict === 'pushed') return {fate: 'pushed', findings: []}
  // Until the first backup, there is nothing to commit.
  if (!statIfPresent(path) && workTreeOf(path)) return {fate: 'atRisk', findings: []}
  const elsewhere = `Move it to another drive or a synced folder, change the destination at ${withTilde(config.file)}:${label.line}, then run: ${commandForLabel(config, 'backup', label.name)}`
  const {message, fix} = verdict || {message: why, fix: elsewhere}
  return {
    fate: 'atRisk',
    findings: [{kind: 'same-disk', label: label.name, path, message: `this backup ${message}`, fix}],
  }
}
