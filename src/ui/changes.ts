import type {Change, ChangeCounts} from '../operations/shared/backup-plan/changes.js'
import {countOf, formatNumber} from '../system/quantities.js'
import {outStyle, plainPath} from './terminal.js'

const STYLES = {new: outStyle.green, changed: outStyle.yellow, gone: outStyle.red, lost: outStyle.magenta}

/** Folders are left out where what is in them is listed anyway. */
export function worthListing(changes: readonly Change[]): Change[] {
  const parents = new Set(
    changes.some((change) => change.type === 'directory')
      ? changes.map(({path}) => path.slice(0, path.lastIndexOf('/')))
      : [],
  )
  return changes.filter(({type, change, path}) => type !== 'directory' || change === 'changed' || !parents.has(path))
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
