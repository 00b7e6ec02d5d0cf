import fs from 'node:fs'
import {isAbandonedWrite} from '../../../system/atomic-write.js'
import {lstatIfPresent, namesIn, readDirectory, removeTree} from '../../../system/disk.js'
import {runFileBatches} from '../../../system/file-batches.js'
import {flushIfRemovable} from '../../../system/flush.js'
import {childPath} from '../../../system/paths.js'
import {RealFolders} from '../../../system/real-folders.js'
import {treeAt} from '../../../system/set-aside.js'
import type {StoreJob} from '../../destination.js'
import type {Staging} from '../files.js'
import {LINKS_SCRIPT, OWN_FOLDER} from '../layout.js'
import {nameLimitsOf} from './name-limits.js'
import {makeStagedFolder, storeTask} from './store-task.js'

/** Leaves only the regular files at these places. Gives whether any is left. */
function clearAllBut(places: ReadonlySet<string>, staging: string, folder = ''): boolean {
  let holdsAny = false
  for (const child of readDirectory(childPath(staging, folder))) {
    const place = childPath(folder, child.name)
    if (child.isDirectory() ? clearAllBut(places, staging, place) : child.isFile() && places.has(place)) holdsAny = true
    else removeTree(childPath(staging, place))
  }
  return holdsAny
}

/** Copies a backup's new content into its incoming folder, in batches. */
export function stageOnDisk(root: string, incoming: string, isResumed: boolean): Staging {
  // These are the only files that a killed run can leave half written outside a label's folder.
  const isAbandoned = (name: string): boolean => /^\.git(ignore|attributes)\./.test(name) && isAbandonedWrite(name)
  for (const folder of [root, childPath(root, OWN_FOLDER)])
    for (const name of namesIn(folder).filter(isAbandoned)) removeTree(childPath(folder, name))
  const staging = new RealFolders(root).make(incoming)
  return {
    nameLimits: () => nameLimitsOf(root, staging),
    store(jobs, placeOf, work) {
      if (isResumed) clearAllBut(new Set(jobs.map(placeOf)), staging)
      const batchOf = (batch: StoreJob[]) => ({
        staging,
        isResumed,
        sources: batch.map((job) => job.source),
        places: batch.map(placeOf),
        stamps: batch.map((job) => job.stamp),
      })
      return runFileBatches(storeTask, jobs, batchOf, work, (outcome, job) => job.compact?.(outcome) ?? outcome)
    },
    async complete(emptyFolders, linksScript) {
      for (const place of emptyFolders) {
        try {
          makeStagedFolder(staging, place)
        } catch (error) {
          // The manifest holds the folder either way; only a mirror that has gone matters here.
          if (!lstatIfPresent(staging)) throw error
        }
      }
      if (linksScript !== undefined) fs.writeFileSync(childPath(staging, LINKS_SCRIPT), linksScript, {mode: 0o700})
      await flushIfRemovable(root, () => treeAt(staging).map(({path}) => path))
      // Throws if the staged files have gone, so that no manifest is committed without them.
      fs.lstatSync(staging)
    },
  }
}
