import type {Change, ChangeCounts, ChangeList} from '../operations/shared/backup-plan/changes.js'
import {countOf, formatNumber} from '../system/quantities.js'
import {outStyle, plainPath} from './terminal.js'

const STYLES = {new: outStyle.green, changed: outStyle.yellow, gone: outStyle.red, lost: outStyle.magenta}

/** Folders are left out where what is in them is listed anyway. */
export function* worthListing(changes: readonly Change[] | ChangeList): Generator<Change> {
  const parents = new Set<string>()
  for (const {path} of changes) parents.add(path.slice(0, path.lastIndexOf('/')))
  for (const each of changes)
    if (each.type !== 'directory' || each.change === 'changed' || !parents.has(each.path)) yield each
}

export function changeLine({change, type, source}: Change): string {
  const word = change === 'lost' ? 'missing' : change
  return `${STYLES[change](word.padEnd(7))}  ${plainPath(source)}${type === 'directory' ? '/' : ''}`
}

/** Undefined if there are none. `isDone` says that a backup has just stored them. */
export function describeChanges(
  {folders = 0, changedFolders = 0, ...counts}: Partial<ChangeCounts>,
  isDone: boolean,
): string | undefined {
  const missing = `missing from the backup${isDone ? ' and stored again' : ''}`
  const parts = Object.entries(counts).flatMap(([change, count]) =>
    count === 0 ? [] : `${formatNumber(count)} ${change === 'lost' ? missing : change}`,
  )
  const worthCounting = parts.length === 0 ? folders : changedFolders
  if (worthCounting > 0) parts.push(`${countOf(worthCounting, 'folder')} changed`)
  return parts.join(', ') || undefined
}
