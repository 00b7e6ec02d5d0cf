import type {Stats} from 'node:fs'

export type ItemType = 'file' | 'directory' | 'symlink'

export interface WalkItem {
  /** Absolute. Bytes that are not UTF-8 stand as lone surrogates, U+DC80 to U+DCFF. */
  readonly path: string
  /** Below the walked directory, with `/`. */
  readonly relativePath: string
  readonly name: string
  /** A link that is followed has the type of its target. */
  readonly type: ItemType
  /** Read from disk on first use. */
  readonly stats: Stats
}

export type RuleAnswer =
  /** This rule has no opinion after all. */
  | 'skip'
  /** Include it, unless a later rule says otherwise. */
  | 'include'
  /** Include it, and ignore later rules. What is inside a directory is still judged. */
  | 'include-absolute'
  | 'exclude'
  /** Take these paths inside this directory (relative to it, or absolute) in place of all its contents. */
  | {map: readonly string[]}
  /** Stop the walk with this message. */
  | {fail: string}

export interface Rule {
  name: string
  description?: string
  onlyFor?: ItemType
  /** Asked of every item, so keep it cheap. */
  matches(item: WalkItem): boolean
  action(item: WalkItem): RuleAnswer
}
