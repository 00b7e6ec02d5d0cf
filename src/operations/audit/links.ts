import type {Config} from '../../config/types.js'
import {sourcePathOf} from '../../mappings/roots.js'
import type {Finding} from '../../sections/finding.js'
import {addCommand} from '../../sections/finding.js'
import {realPath} from '../../system/disk.js'
import {homeDirectory, isWithin} from '../../system/paths.js'
import type {BackupPlan} from '../shared/backup-plan/plan.js'
import type {Ignored} from '../shared/ignored.js'
import {targetWorthSaving} from '../shared/link-target.js'
import type {CopiedPaths} from './copies.js'

/** The saved links whose targets lie outside the home, where the account does not reach, and are not saved. */
export async function checkLinks(
  config: Config,
  plan: BackupPlan,
  copies: CopiedPaths,
  ignored: Ignored,
): Promise<Finding[]> {
  const findings: Finding[] = []
  const home = realPath(homeDirectory())
  for (const entry of plan.entries) {
    if (entry?.type !== 'symlink') continue
    const path = sourcePathOf(entry)
    if (isWithin(home, realPath(path)) || copies.takes(realPath(path)) || ignored.has(path)) continue
    const target = await targetWorthSaving(path, ignored)
    if (target === undefined) continue
    const message = `links to ${target}, which is not saved`
    findings.push({kind: 'link', path, message, fix: addCommand(config, [target], true), paths: [target]})
  }
  return findings
}
