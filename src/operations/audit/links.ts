import fs from 'node:fs'
import {knownCacheFolders} from '../../catalogue/known-paths.js'
import {syncedFolderOf} from '../../catalogue/synced-folders.js'
import {sourcePathOf} from '../../mappings/roots.js'
import {commandFor, type Finding} from '../../sections/finding.js'
import {realPath} from '../../system/disk.js'
import {osPath} from '../../system/names.js'
import {homeDirectory, isWithin, withTilde} from '../../system/paths.js'
import {shellPath} from '../../system/shell-words.js'
import type {BackupPlan} from '../shared/backup-plan/plan.js'
import type {HomeWalkInput} from './home-walk.js'

/** What is in these comes back with the operating system or a package. */
const SYSTEM_FOLDERS =
  /^\/(usr|s?bin|lib\w*|opt|nix|snap|dev|proc|sys|run|Applications|System|Library|home\/linuxbrew)\//

/** The links in a label that would lead nowhere on the next machine. */
export async function checkLinks(plan: BackupPlan, {config, coverage, ignored}: HomeWalkInput): Promise<Finding[]> {
  const findings: Finding[] = []
  const caches = knownCacheFolders().map(realPath)
  const home = realPath(homeDirectory())
  for (const entry of plan.entries) {
    if (entry?.type !== 'symlink') continue
    const path = sourcePathOf(entry)
    // A link that leads nowhere now has nothing to lose.
    if (!fs.existsSync(osPath(path)) || ignored.has(path)) continue
    const target = realPath(path)
    if (coverage.takes(target) || ignored.has(target) || syncedFolderOf(target)) continue
    if (isWithin(home, target) ? caches.some((cache) => isWithin(cache, target)) : SYSTEM_FOLDERS.test(target)) continue
    if (await coverage.isTracked(target)) continue
    const message = `links to ${withTilde(target)}, which is not saved`
    findings.push({kind: 'link', path, message, fix: commandFor(config, 'add', shellPath(target))})
  }
  return findings
}
