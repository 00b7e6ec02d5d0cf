import fs from 'node:fs'
import {dirname, resolve} from 'node:path'
import {machineBoundOf} from '../../../catalogue/machine-bound.js'
import {mayBeSyncedFolderOf} from '../../../catalogue/synced-folders.js'
import type {Label} from '../../../config/types.js'
import type {Entry} from '../../../manifest/entry.js'
import {findByPath} from '../../../manifest/search.js'
import {type Root, takesWholeHome} from '../../../mappings/roots.js'
import type {Found} from '../../../sections/source.js'
import {rootsOf} from '../../../sections/table.js'
import {realPath} from '../../../system/disk.js'
import {osPath} from '../../../system/names.js'
import {ancestorsOf, childPath, homeDirectory, isWithin, pathBelow, withTilde} from '../../../system/paths.js'
import type {LabelRun} from '../run.js'

const UNSAVED_TARGET_FIX =
  'To keep what it points at, add that to a mapping, or set `follow-symlinks: true` on this one.'

/** Where the system and its package managers put things. */
const SYSTEM =
  /^\/(?:private\/)?(?:Applications|Library|System|bin|dev|etc|gnu|home\/linuxbrew|lib\w*|nix|opt|proc|run(?!\/media)|sbin|snap|sys|usr|var(?!\/home))(?:\/|$)/

/** Whether what is at this place comes back by other means, or is nothing that could be saved. */
function needsNoSaving(place: string, rebuildable: ReadonlyMap<string, string>): boolean {
  if (!fs.existsSync(osPath(place)) || (SYSTEM.test(place) && !isWithin(realPath(homeDirectory()), realPath(place))))
    return true
  const stats = fs.statSync(osPath(place))
  if (!stats.isFile() && !stats.isDirectory()) return true
  return (
    [...ancestorsOf(place.slice(1)), place.slice(1)].some((path) => rebuildable.has(`/${path}`)) ||
    mayBeSyncedFolderOf(place) !== undefined
  )
}

/** A link is saved as a link, so what it points at comes back only if something saves that too. */
export function warnOfUnsavedTargets(
  run: LabelRun,
  label: Label,
  found: readonly Found[],
  saved: readonly Entry[],
  rebuildable: ReadonlyMap<string, string>,
  isInFold: (path: string) => boolean,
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
    return path === '' || (entry ? !(entry.type === 'directory' && entry.implied) : isInFold(path))
  }
  const isSaved = (path: string): boolean =>
    holds(own, path, isStored) || holds(others, path, (root, below) => root.covers(below))
  // A whole home has hundreds of links that lead nowhere, and no one would want a word about those.
  const isHomeWhole = run.config.labels.some(takesWholeHome)
  for (const {source, target} of links) {
    const place = resolve(dirname(source), target)
    const comesBack = (): boolean => holds(own, place, (root, below) => root.covers(below))
    if ([...own, ...others].some(({root}) => isWithin(source, root.from)) && !comesBack()) {
      const message = 'a `from` goes through this link, so a restore will make a folder here in its place'
      run.notify({
        level: 'warning',
        path: source,
        message,
        fix: 'To have the link back, write that `from` as the place that it leads to.',
      })
    }
    if (isSaved(place) || isSaved(realPath(source))) continue
    if (
      (isHomeWhole || fs.existsSync(osPath(source))) &&
      (machineBoundOf(source) || [place, realPath(source)].some((each) => needsNoSaving(each, rebuildable)))
    )
      continue
    run.notify({
      level: 'warning',
      path: source,
      message: `this link's target, ${withTilde(place)}, is not in the backup`,
      fix: UNSAVED_TARGET_FIX,
    })
  }
}
