import {writeFileSync} from 'node:fs'
import {resolve} from 'node:path'
import {realPath} from '../../system/disk.js'
import type {Notice, Notify} from '../../system/notice.js'
import {childPath, parentOf} from '../../system/paths.js'
import {countOf} from '../../system/quantities.js'
import {mayWriteAt} from '../../system/sudo.js'
import type {Rule} from '../../walker/rule.js'
import {type WalkObstacle, walkThrough} from '../../walker/walk.js'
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

interface Leaves extends Pick<DirectoryList, 'excluded'> {
  /** As they are listed, in the order of the walk. */
  leaves: readonly string[]
  /** How many links were passed over. */
  links: number
  obstacles: WalkObstacle[]
}

/** A directory is listed only if it is empty on disk: given any other, tar would pack all that was left out of it. */
async function leavesOf(directory: string, rules: readonly Rule[], options: ListOptions): Promise<Leaves> {
  const {followSymlinks, dropEmptyDirs, signal} = options
  const root = resolve(directory)
  const start = options.absolute ? realPath(root) : ''
  const spelled = (relativePath: string): string => options.prefix + childPath(start, relativePath)
  const isChosen = chosenTest(options, root)
  const found: string[] = []
  const excluded: Leaves['excluded'] = []
  const filled = new Set<string>()
  let links = 0
  const obstacles = await walkThrough(
    directory,
    {rules, followSymlinks, signal},
    {
      included(item) {
        filled.add(parentOf(item.relativePath))
        if (item.type === 'symlink' && !followSymlinks) links++
        else if (item.type !== 'directory' || (!dropEmptyDirs && isChosen(item))) found.push(spelled(item.relativePath))
      },
      excluded({relativePath}, rule) {
        filled.add(parentOf(relativePath))
        excluded.push({path: relativePath, rule: rule.name})
      },
    },
  )
  for (const {relativePath} of obstacles) filled.add(parentOf(relativePath))
  const blocked = obstacles.filter(({kind}) => kind !== 'dangling').map((item) => item.relativePath)
  const unlisted = new Set([...filled, ...blocked].filter((path) => path !== '').map(spelled))
  return {leaves: found.filter((path) => !unlisted.has(path)), links, excluded, obstacles}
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
  const {format} = options
  const rules = await rulesOfFlags(options, resolve(directory), notify)
  const {leaves, links, excluded, obstacles} = await leavesOf(directory, rules, options)

  for (const {kind, path, message} of obstacles)
    notify({level: kind === 'unreadable' ? 'problem' : kind === 'vanished' ? 'note' : 'warning', path, message})
  if (links > 0) notify({level: 'note', message: `${countOf(links, 'link')} not listed; -s follows links`})

  const listable = leaves.filter((path) => isListable(path, options, notify))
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
    excluded,
    notices,
  }
}
