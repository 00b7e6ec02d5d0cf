// The one traversal, under `backup`, `files`, `explain` and `walk`.
import fs, {type Stats} from 'node:fs'
import {isAbsolute, posix} from 'node:path'
import {setImmediate as nextTurn} from 'node:timers/promises'
import {type Child, readDirectory} from '../system/disk.js'
import {isMissing, RefreshError} from '../system/errors.js'
import {osPath} from '../system/names.js'
import {childPath, isSafeRelativePath, isWithin, pathBelow} from '../system/paths.js'
import type {ItemType, Rule, WalkItem} from './rule.js'
import {type Selection, selectionOf, WHOLE} from './selection.js'

export type Obstacle =
  /** A socket, FIFO or device. */
  | {kind: 'special'}
  /** Listed a moment ago, gone now. */
  | {kind: 'vanished'}
  /** Named by `only`, and not there. */
  | {kind: 'missing'}
  | {kind: 'unreadable'; error: unknown}
  /** A link that was to be followed, and is visited as a link instead. */
  | {kind: 'loop' | 'visited' | 'dangling'}

export interface Visitor {
  /**
   * An item that the rules let through, with the rule that decided, if any. A directory comes before its contents,
   * and `partial` says that only named paths in it are taken. Answer false to stay out of it.
   */
  visit(item: WalkItem, rule: Rule | undefined, partial: boolean): boolean | undefined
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

export interface Verdict {
  rule?: Rule
  excluded?: true
  mapped?: string[]
}

const NO_VERDICT: Verdict = {}

function ruleError(rule: Rule, item: WalkItem, why: string): RefreshError {
  return new RefreshError('RULE_FAILED', `${item.path}: the rule "${rule.name}" failed: ${why}`)
}

function mappedPaths(rule: Rule, item: WalkItem, paths: readonly string[]): string[] {
  if (item.type !== 'directory') throw ruleError(rule, item, 'only a directory can be replaced by its children')
  return paths.map((path) => {
    const normal = posix.normalize(path).replace(/\/$/, '')
    const below = isAbsolute(path) ? pathBelow(item.path, normal) : normal
    if (below === undefined || !isSafeRelativePath(below)) throw ruleError(rule, item, `${path} is not inside it`)
    return below
  })
}

export function judge(rules: readonly Rule[], item: WalkItem): Verdict {
  let verdict = NO_VERDICT
  for (const rule of rules) {
    if ((rule.onlyFor !== undefined && rule.onlyFor !== item.type) || !rule.matches(item)) continue
    const answer = rule.action(item)
    if (answer === 'skip') continue
    if (answer === 'include') verdict = {rule}
    else if (answer === 'include-absolute') return {rule}
    else if (answer === 'exclude') return {rule, excluded: true}
    else if (typeof answer !== 'object') throw ruleError(rule, item, `its action answered ${answer}`)
    else if ('fail' in answer) throw ruleError(rule, item, answer.fail)
    else return {rule, mapped: mappedPaths(rule, item, answer.map)}
  }
  return verdict
}

/** An item for `judge`, made outside a traversal. */
export function itemAt(root: string, relativePath: string, type: ItemType): WalkItem {
  return new Item(childPath(root, relativePath), relativePath, posix.basename(relativePath), type)
}

class Traversal {
  readonly #rules: readonly Rule[]
  readonly #visited = new Set<string>()
  readonly #open = new Set<string>()
  #nextTurn = performance.now() + TURN_MS
  #count = 0

  constructor(
    readonly options: TraverseOptions,
    readonly visitor: Visitor,
  ) {
    this.#rules = options.rules ?? []
  }

  /** `selection` is what `only` takes here, and `mapped` what `map` rules leave. */
  async enter(directory: WalkItem, selection: Selection, mapped: Selection): Promise<void> {
    const children = this.#childrenOf(directory, selection, mapped)
    const identity = this.options.followSymlinks ? identityOf(directory.stats) : undefined
    if (identity) this.#open.add(identity)
    if (identity && !this.options.revisit) this.#visited.add(identity)
    for (const child of children) {
      const name = typeof child === 'string' ? child : child.name
      const inner = selection === WHOLE ? WHOLE : (selection.get(name) as Selection)
      const innerMapped = mapped === WHOLE ? WHOLE : mapped.get(name)
      if (innerMapped === undefined) continue
      const next = this.#consider(directory, child, selection !== WHOLE, inner, innerMapped)
      if (next) await this.enter(next.item, inner, next.mapped)
      if (++this.#count % 64 === 0 && performance.now() > this.#nextTurn) await this.#breathe()
    }
    if (identity) this.#open.delete(identity)
  }

  /** Lets timers and Ctrl-C through. */
  async #breathe(): Promise<void> {
    await nextTurn()
    this.options.signal?.throwIfAborted()
    this.#nextTurn = performance.now() + TURN_MS
  }

  #childrenOf(directory: WalkItem, selection: Selection, mapped: Selection): readonly (Child | string)[] {
    if (selection !== WHOLE) return [...selection.keys()]
    if (mapped !== WHOLE) return [...mapped.keys()]
    try {
      const children = readDirectory(directory.path)
      this.visitor.listed?.(directory.relativePath, children)
      return children
    } catch (error) {
      this.visitor.obstacle(directory.relativePath, isMissing(error) ? {kind: 'vanished'} : {kind: 'unreadable', error})
      return []
    }
  }

  #consider(
    parent: WalkItem,
    child: Child | string,
    named: boolean,
    selection: Selection,
    mapped: Selection,
  ): {item: WalkItem; mapped: Selection} | undefined {
    const name = typeof child === 'string' ? child : child.name
    const path = childPath(parent.path, name)
    const relativePath = childPath(parent.relativePath, name)
    const {focus} = this.options
    if (focus !== undefined && !isWithin(path, focus) && !isWithin(focus, path)) return undefined
    try {
      const leadsOn = selection !== WHOLE
      const stats = typeof child === 'string' ? (leadsOn ? fs.statSync : fs.lstatSync)(osPath(path)) : undefined
      if (leadsOn && !stats?.isDirectory()) return void this.#missing(relativePath, selection)
      const type = typeOf(stats ?? (child as Child))
      let item = new Item(path, relativePath, name, type ?? 'file', stats)
      if (type === 'symlink' && this.options.followSymlinks) item = this.#follow(item)
      const verdict = judge(this.#rules, item)
      if (verdict.excluded) return void this.visitor.excluded?.(item, verdict.rule as Rule)
      if (type === undefined) return void this.visitor.obstacle(relativePath, {kind: 'special'})
      const innerMapped = verdict.mapped && mapped === WHOLE ? selectionOf(verdict.mapped) : mapped
      const enter = this.visitor.visit(item, verdict.rule, leadsOn || innerMapped !== WHOLE)
      return item.type === 'directory' && enter !== false ? {item, mapped: innerMapped} : undefined
    } catch (error) {
      if (!(error instanceof Error && 'syscall' in error)) throw error
      if (!isMissing(error)) this.visitor.obstacle(relativePath, {kind: 'unreadable', error})
      else if (named) this.#missing(relativePath, selection)
      // A path that a `map` rule lists need not exist in every directory that the rule matches.
      else if (typeof child !== 'string') this.visitor.obstacle(relativePath, {kind: 'vanished'})
      return undefined
    }
  }

  #missing(relativePath: string, selection: Selection): void {
    if (selection === WHOLE) this.visitor.obstacle(relativePath, {kind: 'missing'})
    else for (const [name, inner] of selection) this.#missing(childPath(relativePath, name), inner)
  }

  #follow(link: Item): Item {
    let kind: 'loop' | 'visited' | 'dangling' = 'dangling'
    try {
      const stats = fs.statSync(osPath(link.path))
      const type = typeOf(stats)
      if (type === undefined) return link
      const identity = identityOf(stats)
      if (this.#open.has(identity) || (type === 'directory' && this.#leadsAbove(link))) kind = 'loop'
      else if (this.#visited.has(identity)) kind = 'visited'
      else return new Item(link.path, link.relativePath, link.name, type, stats)
    } catch (error) {
      if (error instanceof Error && 'code' in error && error.code === 'ELOOP') kind = 'loop'
      else if (!isMissing(error)) throw error
    }
    this.visitor.obstacle(link.relativePath, {kind})
    return link
  }

  /** A link to a folder above the root would walk all of that before it met itself again. */
  #leadsAbove(link: Item): boolean {
    const real = (path: string): string => fs.realpathSync.native(osPath(path), 'latin1')
    return isWithin(real(link.path), real(posix.dirname(link.path)))
  }
}

/** Walks what is inside `root`, following `root` itself if it is a link. Throws if `root` cannot be examined. */
export async function traverse(root: string, options: TraverseOptions, visitor: Visitor): Promise<void> {
  const top = new Item(root, '', posix.basename(root), 'directory', fs.statSync(osPath(root)))
  await new Traversal(options, visitor).enter(top, options.only ? selectionOf(options.only) : WHOLE, WHOLE)
}
