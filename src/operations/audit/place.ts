// Whether a destination on this machine would outlive the wiping of it.

import {syncedFolderOf} from '../../catalogue/synced-folders.js'
import {localPathOf} from '../../destinations/address.js'
import {commandForLabel, type Finding} from '../../sections/finding.js'
import {checkPushed} from '../../sections/repositories/audit/committed-backup.js'
import {realPath} from '../../system/disk.js'
import {whyItGoes} from '../../system/own-disks.js'
import {withTilde} from '../../system/paths.js'
import type {LabelRun} from '../shared/run.js'

export async function checkPlace({config, label, options}: LabelRun): Promise<Finding[]> {
  const path = localPathOf(label.destination)
  if (path === undefined || label.auditIgnore.includes('same-disk') || syncedFolderOf(path)) return []
  const why = await whyItGoes(path)
  const verdict = why && (await checkPushed(realPath(path), options.signal))
  if (!why || verdict === 'pushed') return []
  const elsewhere = `move it to another drive or a synced folder, say so in ${withTilde(config.file)}:${label.line}, then: ${commandForLabel(config, 'backup', label.name)}`
  const {message, fix} = verdict || {message: why, fix: elsewhere}
  return [{kind: 'same-disk', label: label.name, path, message: `this backup ${message}`, fix}]
}
