// Lets a section create folders under the same rules, and the same journal, as the rest.

import {dirname} from 'node:path'
import {isRepository} from '../../sections/repositories/git/repository.js'
import type {RestoreContext} from '../../sections/section.js'
import {offLimitsOf} from '../../sections/shared/off-limits.js'
import {lstatIfPresent, realPath, removeIfEmpty} from '../../system/disk.js'
import {RefreshError} from '../../system/errors.js'
import {baseName, childPath, homeDirectory, isWithin, parentOf, pathBelow} from '../../system/paths.js'
import type {JournalWriter} from '../shared/journal/journal.js'
import {PlanWriter} from './apply.js'
import {buildInto} from './build-into.js'
import {LabelFiles} from './label-files.js'
import type {LabelRestore} from './label-restore.js'
import {Planner} from './planner.js'
import type {ProtectedPlaces} from './protected-places.js'
import type {TargetRoot} from './step.js'

/** Shared by the labels of one restore, so that no backup is opened twice. */
const filesByRun = new WeakMap<readonly LabelRestore[], LabelFiles>()

/** Whether a repository may go there: to no folder, or to one that holds only what the labels have for it. */
async function isFreeFor({run}: LabelRestore, files: LabelFiles, path: string): Promise<boolean> {
  const stats = lstatIfPresent(path)
  if (!stats) return true
  const real = realPath(path)
  // The folder is swapped for the clone, which must not happen to what this restore is using.
  const inUse = [homeDirectory(), run.config.file, ...offLimitsOf(run.config).keys()].map(realPath)
  const holdsInUse = inUse.some((place) => isWithin(real, place) && lstatIfPresent(place))
  return stats.isDirectory() && !holdsInUse && !isRepository(path) && files.explain(real)
}

export function contextFor(
  part: LabelRestore,
  parts: readonly LabelRestore[],
  protectedPlaces: ProtectedPlaces,
  journal: JournalWriter,
  {dryRun = false, yes = false, to}: {dryRun?: boolean; yes?: boolean; to?: string},
): RestoreContext {
  const roots = new Set<TargetRoot>()
  const files = (): LabelFiles => {
    const known = filesByRun.get(parts) ?? new LabelFiles(parts, to === undefined)
    filesByRun.set(parts, known)
    return known
  }
  const isFree = (path: string): Promise<boolean> => isFreeFor(part, files(), path)
  const {label, notify, options} = part.run
  return {
    backup: part.backup,
    dryRun,
    notify,
    prompts: options.prompts,
    signal: options.signal,
    onBuilt: (origin, files, totalFiles) =>
      options.onProgress?.({label: label.name, origin, phase: 'cloning', files, totalFiles, bytes: 0}),
    yes,
    isFree,
    copyOf: (path) => files().copyOf(realPath(path)),
    placeOf(entry) {
      const target = part.globs.matches(entry) ? part.targetOf(entry, true) : undefined
      if (target) roots.add(target.root)
      return target && childPath(target.root.from, target.relativePath)
    },
    async createFolder(path, build) {
      const root = [...roots]
        .filter(({from}) => pathBelow(from, path) !== undefined)
        .sort((a, b) => b.from.length - a.from.length)[0]
      const relativePath = root && pathBelow(root.from, path)
      if (!root || relativePath === undefined) throw new RefreshError('OUTSIDE', 'it is outside the app-config folder')
      const planner = new Planner(protectedPlaces, false)
      const top = realPath(root.from)
      const parent =
        relativePath === ''
          ? planner.outerFolder(part, dirname(top))
          : planner.folderAt(part, root, parentOf(relativePath))
      const target = relativePath === '' ? top : childPath(parent?.target ?? '', baseName(relativePath))
      if (!parent || protectedPlaces.whyNoFolder(target)) throw new RefreshError('BLOCKED', 'its folder cannot be made')
      const plan = await planner.finish()
      try {
        await new PlanWriter(journal, true).apply(plan, parent, async () => {
          if (parent.failed) throw new RefreshError('BLOCKED', 'its folder cannot be made')
          await buildInto(journal, target, () => isFree(path), build)
        })
      } catch (error) {
        for (const folder of plan.folders.toReversed()) if (folder.action === 'create') removeIfEmpty(folder.target)
        throw error
      }
    },
  }
}
