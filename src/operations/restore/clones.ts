// Lets the code that clones repositories create folders under the same rules, and the same journal, as the rest.
import fs from 'node:fs'
import {dirname} from 'node:path'
import {lstatIfPresent, namesIn, realPath, removeTree} from '../../system/disk.js'
import {RefreshError} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import {baseName, childPath, parentOf, pathBelow} from '../../system/paths.js'
import {type JournalWriter, stateOf, temporaryPath} from '../undo/journal.js'
import {treeDigest} from '../undo/tree-digest.js'
import {Application} from './apply.js'
import type {LabelRestore} from './label-restore.js'
import type {NoGo} from './no-go.js'
import {Planner} from './planner.js'
import {type RepositoryOutcome, restoreRepositories} from './repositories.js'
import type {TargetRoot} from './step.js'

async function buildInto(
  journal: JournalWriter,
  target: string,
  build: (temporary: string) => Promise<void>,
): Promise<void> {
  const stats = lstatIfPresent(target)
  if (stats && (!stats.isDirectory() || namesIn(target).length > 0))
    throw new RefreshError('EXISTS', 'something is already there')
  const reservation = {number: journal.nextNumber(), target}
  const temporary = temporaryPath(journal.id, reservation)
  journal.writeBatch([reservation])
  try {
    await build(temporary)
    journal.writeBatch([
      {...reservation, before: stats && stateOf(target, stats), after: {type: 'tree', digest: treeDigest(temporary)}},
    ])
    fs.renameSync(osPath(temporary), osPath(target))
  } finally {
    removeTree(temporary)
  }
}

export function cloneRepositories(
  part: LabelRestore,
  noGo: NoGo,
  journal: JournalWriter,
  dryRun: boolean,
): Promise<RepositoryOutcome[]> {
  const roots = new Set<TargetRoot>()
  return restoreRepositories(part.run, {
    backup: part.backup,
    dryRun,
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
      const planner = new Planner(noGo, false)
      const top = realPath(root.from)
      const parent =
        relativePath === ''
          ? planner.outerFolder(part, dirname(top))
          : planner.folderAt(part, root, parentOf(relativePath))
      const target = relativePath === '' ? top : childPath(parent?.target ?? '', baseName(relativePath))
      if (!parent || noGo.whyNoFolder(target)) throw new RefreshError('BLOCKED', 'its folder cannot be made')
      await new Application(journal, true).apply(await planner.finish(), parent, async () => {
        if (parent.failed) throw new RefreshError('BLOCKED', 'its folder cannot be made')
        await buildInto(journal, target, build)
      })
    },
  })
}
