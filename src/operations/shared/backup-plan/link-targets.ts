import {dirname, resolve} from 'node:path'
import type {Label} from '../../../config/types.js'
import type {Entry} from '../../../manifest/entry.js'
import {findByPath} from '../../../manifest/search.js'
import type {Root} from '../../../mappings/roots.js'
import type {Found} from '../../../sections/source.js'
import {rootsOf} from '../../../sections/table.js'
import {realPath} from '../../../system/disk.js'
import {childPath, isWithin, pathBelow, withTilde} from '../../../system/paths.js'
import type {LabelRun} from '../run.js'

const UNSAVED_TARGET_FIX =
  'To keep what it points at, add that to a mapping, or set `follow-symlinks: true` on this one.'

/** A link is saved as a link, so what it points at comes back only if something saves that too. */
export function warnOfUnsavedTargets(
  run: LabelRun,
  label: Label,
  found: readonly Found[],
  saved: readonly Entry[],
): void {
  const links = found.filter((each) => each.type === 'symlink')
  if (links.length === 0) return
  const gathered = new Set(found.map((each) => each.origin.section))
  const withRealFrom = (root: Root) => ({root, froms: [root.from, realPath(root.from)]})
  const own = rootsOf(label).map(withRealFrom)
  const others = run.config.labels
    .filter((each) => each.name !== label.name)
    .flatMap(rootsOf)
    .map(withRealFrom)
  const holds = (roots: typeof own, path: string, test: (root: Root, relativePath: string) => boolean): boolean =>
    roots.some(({root, froms}) =>
      froms.map((from) => pathBelow(from, path)).some((below) => below !== undefined && test(root, below)),
    )
  const isStored = (root: Root, relativePath: string): boolean => {
    const path = childPath(root.origin.to, relativePath)
    // A section that is not being backed up now has only the last backup to speak for it.
    const entry = findByPath(found, path) ?? (gathered.has(root.origin.section) ? undefined : findByPath(saved, path))
    return path === '' || (entry !== undefined && !(entry.type === 'directory' && entry.implied))
  }
  const isSaved = (path: string): boolean =>
    holds(own, path, isStored) || holds(others, path, (root, below) => root.covers(below))
  for (const {source, target} of links) {
    if ([...own, ...others].some(({root}) => isWithin(source, root.from))) {
      const message = 'a `from` goes through this link, so a restore will make a folder here in its place'
      run.notify({
        level: 'warning',
        path: source,
        message,
        fix: 'To have the link back, write that `from` as the place that it leads to.',
      })
    }
    const place = resolve(dirname(source), target)
    if (isSaved(place) || isSaved(realPath(source))) continue
    run.notify({
      level: 'warning',
      path: source,
      message: `this link's target, ${withTilde(place)}, is not in the backup`,
      fix: UNSAVED_TARGET_FIX,
    })
  }
}
