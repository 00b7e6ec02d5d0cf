// A source that is only in the cloud is downloaded by reading it, and then stays on this machine's disk.

import {dirname} from 'node:path'
import {mayBeSyncedFolderOf} from '../../catalogue/synced-folders.js'
import {mayBeCloudOnly} from '../../system/cloud-only.js'
import {platform} from '../../system/platform/platform.js'
import {countOf, formatBytes} from '../../system/quantities.js'
import {freeBytesAt} from '../../system/room.js'
import {shellPath} from '../../system/shell-words.js'
import type {PendingFile} from '../shared/backup-plan/pending-file.js'
import type {BackupPlan} from '../shared/backup-plan/plan.js'

/** The files to store that would have to be downloaded, by the synced folder that they are in. */
function downloadsOf(plan: BackupPlan): Map<string, PendingFile[]> {
  const roots = new Map<string, string | undefined>()
  const downloads = new Map<string, PendingFile[]>()
  for (const job of platform().hasCloudOnlyFiles ? plan.toStore : []) {
    if (typeof job.source !== 'string' || !mayBeCloudOnly(job.source)) continue
    const folder = dirname(job.source)
    if (!roots.has(folder)) roots.set(folder, mayBeSyncedFolderOf(folder)?.root)
    const root = roots.get(folder)
    if (root === undefined) continue
    const jobs = downloads.get(root) ?? []
    if (jobs.push(job) === 1) downloads.set(root, jobs)
  }
  return downloads
}

/** Says what will be downloaded, and takes out of the plan what would need over half of the room that is left. */
export function limitDownloads(plan: BackupPlan): void {
  let admitted = 0
  for (const [path, jobs] of downloadsOf(plan)) {
    const {origin} = (jobs[0] as PendingFile).file
    const bytes = jobs.reduce((sum, {size}) => sum + size, 0)
    const free = freeBytesAt(path) ?? Number.POSITIVE_INFINITY
    const what = `${countOf(jobs.length, 'file', 'files')} (${formatBytes(bytes)}) that it keeps only in the cloud`
    const exclude = `computer-refresh exclude CONFIG ${shellPath(path)}`
    if (admitted + bytes <= free / 2) {
      admitted += bytes
      const fix = `To leave this folder to its sync service: ${exclude}`
      plan.report(origin, {level: 'note', path, message: `saving this folder downloads ${what}`, fix})
      continue
    }
    plan.report(origin, {
      level: 'problem',
      path,
      message: `not saved: ${what}. The download would take over half of the ${formatBytes(free)} that is free; any earlier backup stays`,
      fix: `Download what you want saved in the Finder, or leave this folder to its sync service: ${exclude}`,
    })
    const refused = new Set(jobs)
    plan.toStore = plan.toStore.filter((job) => !refused.has(job))
    for (const {file} of jobs) {
      plan.failed.push(file)
      plan.changes.withdraw(file.path)
    }
  }
}
