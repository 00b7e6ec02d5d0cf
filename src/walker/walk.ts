import {resolve} from 'node:path'
import {statIfPresent} from '../system/disk.js'
import {reasonOf, UsageError} from '../system/errors.js'
import {childPath, parentOf} from '../system/paths.js'
import type {ItemType, Rule, WalkItem} from './rule.js'
import {type Obstacle, traverse} from './traverse.js'

export interface WalkOptions {
  /** Asked in order about each item below the directory. An item that no rule decides is included. */
  rules?: readonly Rule[]
  /** Treat a link as its target. No directory is walked twice. */
  followSymlinks?: boolean
  /** Leave out directories that end up with no file or link below them. */
  dropEmptyDirs?: boolean
  signal?: AbortSignal
}

export interface WalkedItem {
  /** Absolute. Bytes that are not UTF-8 stand as lone surrogates, U+DC80 to U+DCFF. */
  path: string
  /** Below the walked directory, with `/`. */
  relativePath: string
  type: ItemType
  /** The rule that decided, if one did. */
  rule?: Rule
}

export interface WalkObstacle {
  path: string
  relativePath: string
  /** A link that is a `loop`, is `dangling` or leads somewhere `visited` is also among the items, as a link. */
  kind: 'loop' | 'visited' | 'dangling' | 'unreadable' | 'vanished' | 'special'
  message: string
}

export interface WalkResult {
  /** A directory comes before its contents. */
  items: WalkedItem[]
  /** Of an excluded directory, only the directory itself: it is never entered. */
  excluded: Required<WalkedItem>[]
  obstacles: WalkObstacle[]
}

const MESSAGES = {
  loop: 'not followed: the link leads back to itself or to a folder that holds it',
  visited: 'not entered: that folder was already walked under another name',
  dangling: 'not followed: its target does not exist',
  vanished: 'removed during the walk',
  special: 'skipped: it is a socket, FIFO or device',
}

function described(obstacle: Obstacle): Pick<WalkObstacle, 'kind' | 'message'> {
  if (obstacle.kind === 'unreadable')
    return {kind: 'unreadable', message: `cannot be read: ${reasonOf(obstacle.error)}`}
  const kind = obstacle.kind === 'missing' ? 'vanished' : obstacle.kind
  return {kind, message: MESSAGES[kind]}
}

function withoutEmptyDirectories(items: readonly WalkedItem[]): WalkedItem[] {
  const filled = new Set<string>()
  const isKept = (item: WalkedItem): boolean => item.type !== 'directory' || filled.has(item.relativePath)
  for (const item of items.toReversed()) if (isKept(item)) filled.add(parentOf(item.relativePath))
  return items.filter(isKept)
}

interface Listener {
  included(item: WalkItem, rule: Rule | undefined): void
  excluded(item: WalkItem, rule: Rule): void
}

/** As `walk`, but it tells of each item and keeps none. */
export async function walkThrough(
  directory: string,
  {rules, followSymlinks, signal}: Omit<WalkOptions, 'dropEmptyDirs'>,
  {included, excluded}: Listener,
): Promise<WalkObstacle[]> {
  const root = resolve(directory)
  const stats = directory === '' ? undefined : statIfPresent(root)
  if (!stats?.isDirectory()) {
    const message = `"${directory}" ${stats ? 'is not a directory' : 'does not exist'}.`
    throw new UsageError(message, ['Name a directory to walk.'], 'NOT_A_DIRECTORY')
  }
  const obstacles: WalkObstacle[] = []
  signal?.throwIfAborted()
  await traverse(
    root,
    {rules, followSymlinks, signal},
    {
      visit: (item, rule) => void included(item, rule),
      excluded,
      obstacle: (relativePath, obstacle) =>
        obstacles.push({path: childPath(root, relativePath), relativePath, ...described(obstacle)}),
    },
  )
  return obstacles
}

/** Lists what is inside a directory, as the rules decide. Rejects if it is no directory, or if a rule fails. */
export async function walk(directory: string, options: WalkOptions = {}): Promise<WalkResult> {
  const {items, excluded}: Omit<WalkResult, 'obstacles'> = {items: [], excluded: []}
  const obstacles = await walkThrough(directory, options, {
    included: ({path, relativePath, type}, rule) => items.push({path, relativePath, type, ...(rule && {rule})}),
    excluded: ({path, relativePath, type}, rule) => excluded.push({path, relativePath, type, rule}),
  })
  return {items: options.dropEmptyDirs ? withoutEmptyDirectories(items) : items, excluded, obstacles}
}
