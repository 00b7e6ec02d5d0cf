import {writeFileSync} from 'node:fs'
import {resolve} from 'node:path'
import {realPath} from '../../system/disk.js'
import type {Notice, Notify} from '../../system/notice.js'
import {childPath, parentOf} from '../../system/paths.js'
import {countOf} from '../../system/quantities.js'
import {mayWriteAt} from '../../system/sudo.js'
import {itemAt} from '../../walker/traverse.js'
import {type WalkedItem, type WalkResult, walk} from '../../walker/walk.js'
import {fitsOnALine, listBytes, sortedPaths} from '../shared/path-list.js'
import {chosenTest, type FilterFlags, rulesOfFlags} from './flag-rules.js'

export interface ListOptions extends FilterFlags {
  followSymlinks: boolean
  dropEmptyDirs: boolean
  absolute: boolean
  prefix: string
  sort: boolean
  /** `lines` and `null` are raw bytes for another program; `escaped` (a terminal, JSON) can show any name. */
  format: 'lines' | 'null' | 'escaped'
  nonUtf8?: 'allow' | 'ignore'
  /** A file to write the list to. */
  output?: string
  signal?: AbortSignal
}

export interface DirectoryList {
  exitCode: number
  paths: string[]
  excluded: {path: string; rule: string}[]
  notices: Notice[]
}

/** What GNU tar unescapes in a list of lines. */
const TAR_ESCAPE = /\\[\\?abfnrtv0-7]/

/** A directory is listed only if it is empty on disk: given any other, tar would pack all that was left out of it. */
function leavesOf({items, excluded, obstacles}: WalkResult, {followSymlinks}: ListOptions): WalkedItem[] {
  const filled = new Set([items, excluded, obstacles].flat().map((item) => parentOf(item.relativePath)))
  const blocked = new Set(obstacles.filter(({kind}) => kind !== 'dangling').map((item) => item.relativePath))
  return items.filter(
    ({type, relativePath}) =>
      !blocked.has(relativePath) &&
      (type === 'directory' ? !filled.has(relativePath) : type === 'file' || followSymlinks),
  )
}

function isListable(path: string, {format, nonUtf8}: ListOptions, notify: Notify): boolean {
  if (!path.isWellFormed()) {
    const message = 'not listed: the name is not UTF-8'
    const fix = 'Add --allow-non-utf8-filenames to list its bytes as they are, or -i to leave it out.'
    if (nonUtf8 === 'ignore' || (nonUtf8 === undefined && format === 'lines')) {
      notify(nonUtf8 ? {level: 'warning', path, message} : {level: 'problem', path, message, fix})
      return false
    }
  }
  if (format !== 'lines') return true
  if (TAR_ESCAPE.test(path)) {
    const fix = 'Add -0 here, and --null to tar.'
    notify({level: 'warning', path, message: 'GNU tar would read the backslash in this name as an escape', fix})
  }
  return fitsOnALine(path, notify)
}

/** The files and empty directories in a directory, as a list for tar, zip or rsync. */
export async function listDirectory(directory: string, options: ListOptions): Promise<DirectoryList> {
  const notices: Notice[] = []
  const notify: Notify = (notice) => void notices.push(notice)
  const root = resolve(directory)
  const {followSymlinks, dropEmptyDirs, format, signal} = options
  const rules = await rulesOfFlags(options, root, notify)
  const walked = await walk(directory, {rules, followSymlinks, dropEmptyDirs, signal})

  for (const {kind, path, message} of walked.obstacles)
    notify({level: kind === 'unreadable' ? 'problem' : kind === 'vanished' ? 'note' : 'warning', path, message})
  const links = followSymlinks ? 0 : walked.items.filter((item) => item.type === 'symlink').length
  if (links > 0) notify({level: 'note', message: `${countOf(links, 'link')} not listed; -s follows links`})

  const isChosen = chosenTest(options, root)
  const start = options.absolute ? realPath(root) : ''
  const listable = leavesOf(walked, options)
    .filter(({type, relativePath}) => type !== 'directory' || isChosen(itemAt(root, relativePath, type)))
    .map((item) => options.prefix + childPath(start, item.relativePath))
    .filter((path) => isListable(path, options, notify))
  // In a list of lines, tar takes a leading dash for an option.
  const needsGuard = format === 'lines' && options.prefix === ''
  const paths = (options.sort ? sortedPaths(listable) : listable).map((path) =>
    needsGuard && /^\s*-/.test(path) ? `./${path}` : path,
  )
  // Written in place, as a shell's `>` would, since it may be a FIFO or a device.
  mayWriteAt(options.output)
  if (options.output !== undefined) writeFileSync(options.output, listBytes(paths, format === 'null'))
  return {
    exitCode: notices.some((notice) => notice.level === 'problem') ? 3 : 0,
    paths,
    excluded: walked.excluded.map(({relativePath, rule}) => ({path: relativePath, rule: rule.name})),
    notices,
  }
}
