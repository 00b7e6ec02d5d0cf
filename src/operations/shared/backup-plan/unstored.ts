import type {Backup} from '../../../destinations/destination.js'
import {keyOf, versionOf} from '../../../ledger/versions.js'
import type {Entry} from '../../../manifest/entry.js'
import {withChanges} from '../../../manifest/file-row.js'
import {entriesBeside, type Folds} from '../../../manifest/folds.js'
import {atOrBelow, findByPath, firstFrom} from '../../../manifest/search.js'
import {ancestorsOf} from '../../../system/paths.js'
import {NO_STAMP} from '../../../system/stamp.js'
import type {Draft} from './compare.js'

/**
 * The next manifest's entries with their stamps. Where a file could not be stored after all, its earlier version stays,
 * also if that was under another stored path or was another type of thing.
 */
export function finalEntriesOf(
  plan: Draft & {base: Backup | undefined; folds?: Folds; overruled: ReadonlySet<Entry>},
): {
  entries: Entry[]
  stamps: number[]
} {
  if (plan.failed.length === 0 && !plan.entries.includes(undefined))
    return {entries: plan.entries.slice() as Entry[], stamps: plan.stamps.slice()}
  const entries = plan.entries.filter((entry) => entry !== undefined)
  const stamps = plan.stamps.filter((_, index) => plan.entries[index] !== undefined)
  const olds = plan.base ? entriesBeside(plan.base.manifest, plan.folds) : []
  const failed = new Set(plan.failed.map(keyOf))
  const fits = (old: Entry): boolean =>
    !findByPath(entries, old.path) &&
    ancestorsOf(old.path).every((path) => (findByPath(entries, path)?.type ?? 'directory') === 'directory')
  for (const replaced of olds.filter((entry) => failed.has(keyOf(entry)))) {
    const folders = ancestorsOf(replaced.path).flatMap((path) => findByPath(olds, path) ?? [])
    for (const old of [...folders, ...atOrBelow(olds, replaced.path)]) {
      const at = firstFrom(entries, old.path)
      if (plan.leaving.has(old.path) && fits(old)) {
        entries.splice(at, 0, old)
        stamps.splice(at, 0, NO_STAMP)
        plan.changes.withdraw(old.path)
      }
      // Leave to replace it is not the same as having had it.
      const kept = entries[at]
      if (plan.overruled.has(old) && kept?.path === old.path && versionOf(kept) === versionOf(old))
        entries[at] = withChanges(kept, {inherited: true})
    }
  }
  return {entries, stamps}
}
