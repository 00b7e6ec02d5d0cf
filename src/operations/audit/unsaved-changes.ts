import {isAbsolute} from 'node:path'
import type {Entry} from '../../manifest/entry.js'
import {findByPath} from '../../manifest/search.js'
import {sourcePathOf} from '../../mappings/roots.js'
import {repositoryFolderOf} from '../../sections/repositories/audit/record-paths.js'
import type {Found} from '../../sections/source.js'
import {PathList} from '../../system/path-list.js'
import {sourceOf} from '../shared/backup-plan/pending-file.js'
import type {BackupPlan} from '../shared/backup-plan/plan.js'
import {Sample} from './sample.js'
import {hasOnlyOwnCommandsAdded} from './shell-history.js'

type Item = Entry | Found

const sourceOfItem = (item: Item): string => ('source' in item ? sourceOf(item) : sourcePathOf(item))

/** What a person knows it as. */
function nameOf(item: Item): string {
  const source = sourceOfItem(item)
  return isAbsolute(source) ? repositoryFolderOf(source) : item.path
}

/** What the next backup of a label would change, but for a shell's history that has gained only our own commands. */
export class UnsavedChanges {
  readonly #harmless = new Set<Item>()

  constructor(private readonly plan: BackupPlan) {
    for (const {change, item} of plan.changes.kinds()) {
      const saved = change === 'changed' ? findByPath(plan.base?.manifest.entries ?? [], item.path) : undefined
      if (saved?.type === 'file' && hasOnlyOwnCommandsAdded(sourceOfItem(item), saved)) this.#harmless.add(item)
    }
  }

  /** Their stored paths. */
  *paths(): Generator<string> {
    for (const {item} of this.#all()) yield item.path
  }

  /** The stored paths at which the plan has an entry that is not as the backup has it. A new file has none yet. */
  stalePaths(): Set<string> {
    const stale = new Set<string>()
    for (const {change, type, item} of this.#all()) if (change !== 'new' || type !== 'file') stale.add(item.path)
    return stale
  }

  /** Each place on this machine counts once. */
  sample(needsNoBackup: (path: string) => boolean): Sample {
    const [sample, seen] = [new Sample(), new PathList()]
    for (const item of this.#innermost()) {
      const name = nameOf(item)
      if (seen.pushIfNew(name) && !needsNoBackup(name)) sample.add(name)
    }
    return sample
  }

  *#all(): ReturnType<BackupPlan['changes']['kinds']> {
    for (const each of this.plan.changes.kinds()) if (!this.#harmless.has(each.item)) yield each
  }

  /** Those made on this machine, without a folder that only leads to the next. */
  *#innermost(): Generator<Item> {
    let last: Item | undefined
    for (const {change, item} of this.#all()) {
      if (change === 'lost') continue
      if (last && !(last.type === 'directory' && item.path.startsWith(`${last.path}/`))) yield last
      last = item
    }
    if (last) yield last
  }
}
