// The one traversal, under `backup`, `files`, `explain` and `walk`.
import fs, {type Stats} from 'node:fs'
import {posix} from 'node:path'
import {setImmediate as nextTurn} from 'node:timers/promises'
import {type Child, readDirectory, realPath} from '../system/disk.js'
import {errorCode, isMissing, isSystemError} from '../system/errors.js'

import {osPath} from '../system/names.js'
import {childPath, isWithin} from '../system/paths.js'
import {judge} from './judge.js'
import type {ItemType, Rule, WalkItem} from './rule.js'
import {type Selection, selectionIn, selectionOf, WHOLE} from './selection.js'

export type Obstacle =
  /** A socket, FIFO or device. */
  | {kind: 'special'}
  /** Listed a moment ago, gone now. */
  | {kind: 'vanished'}
  /** Named by `only`, and not there. */
  | {kind: 'missing'}
  | {kind: 'unreadable'; error: unknown}
  /** A link that was to be followed, and is visited as a link instead; or a folder met again behind such a link. */
  | {kind: 'loop' | 'visited' | 'dangling'}

export interface Visitor {
  /**
   * An item that the rules let through, with the rule that decided, if any. A directory comes before its contents,
   * and `partial` says that only named paths in it are taken. Answer false to stay out of it.
   */
  visit(item: WalkItem, rule: Rule | undefined, partial: boolean): boolean | undefined
  /** Also called for each child that a `map` rule leaves out, with that rule. */
  excluded?(item: WalkItem, rule: Rule): void
  /** All of a directory's children, before any is judged. The root's relative path is ''. */
  listed?(relativePath: string, children: readonly Child[]): void
  obstacle(relativePath: string, obstacle: Obstacle): void
}

export interface TraverseOptions {
  rules?: readonly Rule[]
  followSymlinks?: boolean
  /** Follow a link even to a directory that was already walked, so long as that makes no loop. */
  revisit?: boolean
  /** Relative paths to take in place of the whole root. Links among the folders that lead to them are followed. */
  only?: readonly string[]
  /** Visit nothing but this absolute path, what leads to it and what is in it. */
  focus?: string

  signal?: AbortSignal
}

const TURN_MS = 40
const ITEMS_PER_CLOCK_READING = 16

/** A file, folder or link, whose details are read when first asked for. */
class Item implements WalkItem {
  #stats: Stats | undefined

  constructor(
    readonly path: string,
    readonly relativePath: string,
    readonly name: string,
    readonly type: ItemType,
    stats?: Stats,
  ) {
    this.#stats = stats
  }

  get stats(): Stats {
    this.#stats ??= fs.lstatSync(osPath(this.path))
    return this.#stats
  }
}

function typeOf(child: Omit<Child, 'name'>): ItemType | undefined {
  return child.isFile() ? 'file' : child.isDirectory() ? 'directory' : child.isSymbolicLink() ? 'symlink' : undefined
}

const identityOf = (stats: Stats): string => `${stats.dev}:${stats.ino}`

/** A link to a folder above the root would walk all of that before it met itself again. */
function leadsAbove(link: string): boolean {
  return isWithin(realPath(link), realPath(posix.dirname(link)))
}

/** An item for `judge`, made outside a traversal. */
export function itemAt(root: string, relativePath: string, type: ItemType): WalkItem {
  return new Item(childPath(root, relativePath), relativePath, posix.basename(relativePath), type)
}

/** A directory to enter. `selection` is what `only` takes in it, and `mapped` what the rule `mappedBy` leaves. */
interface Level {
  directory: WalkItem
  selection: Selection
  mapped: Selection
  mappedBy?: Rule
}

/** One depth-first walk, which asks the rules about each item and tells a Visitor. */
class Traversal {
  readonly #rules: readonly Rule[]
  readonly #visited = new Set<string>()
  readonly #open = new Set<string>()
  /** Where no folder is walked twice, links wait until the end, so that a folder is found under its own name. */
  readonly #waitingLinks: [Level, Child][] = []
  #nextTurn = Date.now() + TURN_MS
  #count = 0

  constructor(
    readonly options: TraverseOptions,
    readonly visitor: Visitor,
  ) {
    this.#rules = options.rules ?? []
  }

  async run(top: Level): Promise<void> {
    await this.#enter(top)
    for (const [level, link] of this.#waitingLinks) {
      const next = this.#consider(level, link)
      if (next) await this.#enter(next)
      if (this.#isDue()) await this.#breathe()
    }
  }

  async #enter(level: Level): Promise<void> {
    const identity = this.options.followSymlinks ? identityOf(level.directory.stats) : undefined
    const linksWait = identity !== undefined && !this.options.revisit
    if (identity) this.#open.add(identity)
    if (linksWait) this.#visited.add(identity)
    for (const child of this.#childrenOf(level)) {
      if (linksWait && typeof child !== 'string' && child.isSymbolicLink()) {
        this.#waitingLinks.push([level, child])
        continue
      }
      const next = this.#consider(level, child)
      if (next) await this.#enter(next)
      if (this.#isDue()) await this.#breathe()
    }
    if (identity) this.#open.delete(identity)
  }

  #isDue(): boolean {
    return ++this.#count % ITEMS_PER_CLOCK_READING === 0 && Date.now() > this.#nextTurn
  }

  /** Lets timers and Ctrl-C through. */
  async #breathe(): Promise<void> {
    await nextTurn()
    this.options.signal?.throwIfAborted()
    this.#nextTurn = Date.now() + TURN_MS
  }

  #childrenOf({directory, selection}: Level): readonly (Child | string)[] {
    if (selection !== WHOLE) return [...selection.keys()]
    try {
      const children = readDirectory(directory.path)
      this.visitor.listed?.(directory.relativePath, children)
      return children
    } catch (error) {
      if (!isSystemError(error)) throw error
      this.visitor.obstacle(directory.relativePath, isMissing(error) ? {kind: 'vanished'} : {kind: 'unreadable', error})
      return []
    }
  }

  /** Judges a child, tells the visitor, and answers with what to enter, if anything. */
  #consider(level: Level, child: Child | string): Level | undefined {
    const named = typeof child === 'string'
    const name = named ? child : child.name
    const path = childPath(level.directory.path, name)
    const {focus, followSymlinks} = this.options
    if (focus !== undefined && !isWithin(path, focus) && !isWithin(focus, path)) return undefined
    const relativePath = childPath(level.directory.relativePath, name)
    const selection = selectionIn(level.selection, name) as Selection
    const mapped = selectionIn(level.mapped, name)
    try {
      const leadsOn = selection !== WHOLE
      const stats = named ? (leadsOn ? fs.statSync : fs.lstatSync)(osPath(path)) : undefined
      if (leadsOn && !stats?.isDirectory()) return void this.#missing(relativePath, selection)
      const type = typeOf(stats ?? (child as Child))
      const found = new Item(path, relativePath, name, type ?? 'file', stats)
      if (mapped === undefined || (mapped !== WHOLE && found.type === 'file'))
        return void this.visitor.excluded?.(found, level.mappedBy as Rule)

      const target = type === 'symlink' && followSymlinks ? this.#follow(found) : found
      const item = target instanceof Item ? target : found
      const {rule, excluded, mapped: paths} = judge(this.#rules, item)
      if (excluded) return void this.visitor.excluded?.(item, rule as Rule)
      if (type === undefined) return void this.visitor.obstacle(relativePath, {kind: 'special'})
      if (!(target instanceof Item)) this.visitor.obstacle(relativePath, target)
      if (item.type !== 'directory') return void this.visitor.visit(item, rule, false)

      const metBefore = followSymlinks && this.#metBefore(item.stats)
      if (metBefore) return void this.visitor.obstacle(relativePath, {kind: metBefore})
      const next: Level =
        paths && mapped === WHOLE
          ? {directory: item, selection, mapped: selectionOf(paths), mappedBy: rule}
          : {directory: item, selection, mapped, mappedBy: level.mappedBy}
      return this.visitor.visit(item, rule, leadsOn || next.mapped !== WHOLE) === false ? undefined : next
    } catch (error) {
      if (!isSystemError(error)) throw error
      if (!isMissing(error)) this.visitor.obstacle(relativePath, {kind: 'unreadable', error})
      else if (named) this.#missing(relativePath, selection)
      else this.visitor.obstacle(relativePath, {kind: 'vanished'})
      return undefined
    }
  }

  #missing(relativePath: string, selection: Selection): void {
    if (selection === WHOLE) this.visitor.obstacle(relativePath, {kind: 'missing'})
    else for (const [name, inner] of selection) this.#missing(childPath(relativePath, name), inner)
  }

  #metBefore(directory: Stats): 'loop' | 'visited' | undefined {
    const identity = identityOf(directory)
    return this.#open.has(identity) ? 'loop' : this.#visited.has(identity) ? 'visited' : undefined
  }

  #follow(link: Item): Item | Obstacle {
    try {
      const stats = fs.statSync(osPath(link.path))
      const type = typeOf(stats)
      if (type === undefined) return link
      const kind = type === 'directory' && (leadsAbove(link.path) ? 'loop' : this.#metBefore(stats))
      return kind ? {kind} : new Item(link.path, link.relativePath, link.name, type, stats)
    } catch (error) {
      if (errorCode(error) === 'ELOOP') return {kind: 'loop'}
      return isMissing(error) ? {kind: 'dangling'} : {kind: 'unreadable', error}
    }
  }
}

/** Walks what is inside `root`, following `root` itself if it is a link. Throws if `root` cannot be examined. */
export async function traverse(root: string, options: TraverseOptions, visitor: Visitor): Promise<void> {
  const top = new Item(root, '', posix.basename(root), 'directory', fs.statSync(osPath(root)))
  const selection = options.only ? selectionOf(options.only) : WHOLE
  await new Traversal(options, visitor).run({directory: top, selection, mapped: WHOLE})
}
