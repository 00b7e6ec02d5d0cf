// What a journal says of one path.

import type {Stats} from 'node:fs'
import {isJsonObject} from '../../../manifest/format.js'
import {type Attributes, valuesOf} from '../../../system/attribute-set.js'
import {mtimeOf, permissionsOf, readLink} from '../../../system/disk.js'
import {isUnderSudo, mayWriteAt} from '../../../system/sudo.js'

export type State =
  | {type: 'file'; mode: number; mtime: number; sha256?: string}
  | {type: 'directory'; mode: number; mtime: number}
  | {type: 'symlink'; target: string; mtime: number}
  | {type: 'special'}
  /** A cloned repository, which is only ever taken back whole. */
  | {type: 'tree'; digest: string}

/** What a kept copy was when it was made. A folder's `size` is how many names it has. */
export interface KeptFacts {
  size: number
  digest?: string
}

export interface JournalChange {
  /** Names its temporary file, and the kept version of what it replaced. */
  number: number
  /** Absolute, with no link in the folders that lead to it. */
  target: string
  before?: State
  after?: State
  /** Only the mode, time or extended attributes are set. */
  inPlace?: true
  /** What was replaced had these. For a change in place, it is there only if they are set, and may be `{}`. */
  attributesBefore?: Attributes
  /** With digests for their values. */
  attributesAfter?: Attributes
  /** Another name of the file that was replaced, which stayed. */
  splitFrom?: string
  kept?: KeptFacts
  /** The restore left this path alone after all. */
  skipped?: true
}

/** What was learnt of a change after it was written down. A `before` of null says that nothing was there. */
export interface Revision extends Pick<JournalChange, 'number' | 'kept' | 'skipped'> {
  before?: State | null
  inPlace?: boolean
}

/** What `--install` had another program do. It is written down first if it can be undone. */
export interface JournalStep {
  section: string
  group: string
  names: string[]
  /** From this the section takes it back. Absent for what stays, such as packages. */
  remembered?: unknown
}

export function isStep(value: unknown): value is JournalStep {
  return isJsonObject(value) && typeof value.group === 'string' && Array.isArray(value.names)
}

export function stateOf(path: string, stats: Stats): State {
  const mtime = mtimeOf(stats)
  if (stats.isSymbolicLink()) return {type: 'symlink', target: readLink(path), mtime}
  if (stats.isFile()) return {type: 'file', mode: permissionsOf(stats), mtime}
  return stats.isDirectory() ? {type: 'directory', mode: permissionsOf(stats), mtime} : {type: 'special'}
}

export function temporaryPath(id: string, {target, number}: JournalChange): string {
  return `${target.slice(0, target.lastIndexOf('/'))}/.refresh-${id.slice(-6)}-${number}.tmp`
}

export const isTemporaryName = (name: string): boolean => /^\.refresh-\w+-\d+\.tmp$/.test(name)

function isStateOrAbsent(value: unknown): boolean {
  if (!isJsonObject(value)) return value === undefined
  const {type, mode, mtime, target} = value
  if (type === 'file' || type === 'directory') return Number.isInteger(mode) && typeof mtime === 'number'
  if (type === 'symlink') return typeof target === 'string' && typeof mtime === 'number'
  return type === 'special' || type === 'tree'
}

function isAttributesOrAbsent(value: unknown): boolean {
  if (typeof value !== 'string') return value === undefined
  try {
    return [...valuesOf(value).values()].every((each) => typeof each === 'string')
  } catch {
    return false
  }
}

export function isRevision(value: unknown): value is Revision {
  return isJsonObject(value) && Number.isInteger(value.number) && isStateOrAbsent(value.before ?? undefined)
}

export function isChange(value: unknown): value is JournalChange {
  if (!isJsonObject(value) || typeof value.target !== 'string' || !value.target.startsWith('/')) return false
  return (
    [value.attributesBefore, value.attributesAfter].every(isAttributesOrAbsent) &&
    isStateOrAbsent(value.after) &&
    isRevision(value)
  )
}

/** Says where a change, or taking it back, may write. */
export function announce(id: string, change: JournalChange): void {
  if (isUnderSudo()) for (const path of [change.target, temporaryPath(id, change)]) mayWriteAt(path)
}
