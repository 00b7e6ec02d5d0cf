import {dirname} from 'node:path'
import {lstatIfAble, mtimeOf, realPath} from '../../system/disk.js'
import {baseName, childPath, homeDirectory, pathBelow} from '../../system/paths.js'
import {stateOf} from '../shared/journal/changes.js'
import {isSameTime} from './existing.js'
import type {LabelRestore} from './label-restore.js'
import type {RestorePlan, Step} from './step.js'

/**
 * Steps that take away, undoably, what a restore without `--all` has put in the other system's folders and nobody has
 * touched since. Left there, it would be saved beside the settings in use, and pass for them on the way back.
 */
export function earlierCopies({leaves}: RestorePlan, parts: readonly LabelRestore[]): Step[] {
  const moving = parts.filter(({settings}) => settings?.moves.length)
  return (moving.length === 0 ? [] : leaves).flatMap((step): Step[] => {
    const {entry, action} = step
    const part = moving.find((each) => each === step.part)
    const named = part && entry && action !== 'keep' ? part.namedTargetOf(entry) : undefined
    if (!part || !entry || !named || !part.settings?.redirect(named, entry).root.isMoved) return []
    const path = childPath(named.root.from, named.relativePath)
    const stats = lstatIfAble(path)
    // What lies behind a link, as in a folder of dotfiles, belongs to that place.
    const target = childPath(realPath(dirname(path)), baseName(path))
    const isPlain = target === childPath(realPath(homeDirectory()), pathBelow(homeDirectory(), path) ?? '')
    const isCopy = entry.type === 'file' ? stats?.isFile() && stats.size === entry.size : stats?.isSymbolicLink()
    if (!stats || !isCopy || !isPlain || target === step.target || !isSameTime(mtimeOf(stats), entry.mtime)) return []
    return [{part, target, action: 'remove', before: stateOf(target, stats), makesWayFor: step}]
  })
}
