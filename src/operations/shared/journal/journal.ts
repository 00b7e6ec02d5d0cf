// A restore writes down each batch of changes before it makes them, and keeps what it replaces beside that list. Undo
// compares the list with the disk, so it needs no record of how far a killed restore came.
import fs, {type Stats} from 'node:fs'
import {dirname} from 'node:path'
import {writeFully} from '../../../system/atomic-write.js'
import {ifPresent, lstatIfPresent, mtimeOf, namesIn, permissionsOf, readLink, removeTree} from '../../../system/disk.js'
import {RefreshError} from '../../../system/errors.js'
import {randomId} from '../../../system/ids.js'
import {acquireLock, type Lock} from '../../../system/lock.js'
import {DAY_MS} from '../../../system/quantities.js'
import {makeStateDirectory, statePath} from '../../../system/state.js'

const FORMAT = 'computer-refresh-undo'
const VERSION = 1
export const KEEP_JOURNAL_DAYS = 30
const CHANGES_A_LINE = 1000

export type State =
  | {type: 'file'; mode: number; mtime: number; sha256?: string}
  | {type: 'directory'; mode: number; mtime: number}
  | {type: 'symlink'; target: string; mtime: number}
  | {type: 'special'}
  /** A cloned repository, which is only ever taken back whole. */
  | {type: 'tree'; digest: string}

export interface JournalChange {
  /** Names its temporary file, and the kept version of what it replaced. */
  number: number
  /** Absolute, with no link in the folders that lead to it. */
  target: string
  before?: State
  after?: State
  /** Only the mode or time is set. */
  inPlace?: true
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

const listPath = (id: string): string => statePath('undo', id, 'journal.jsonl')

export function keptPath(id: string, {number}: JournalChange): string {
  return statePath('undo', id, 'kept', String(number))
}

/** One restore or undo at a time on a machine. */
export function lockRestores(): Promise<Lock> {
  return acquireLock(statePath('locks', 'restore'), 'the undo journal')
}

/** The journal of the restore that is running. It reaches the disk with the first change. */
export class JournalWriter {
  /** Sorts by time. */
  readonly id = `${new Date()
    .toISOString()
    .replace(/\D/g, '')
    .slice(0, 17)
    .replace(/^(.{8})/, '$1-')}-${randomId(3)}`
  #descriptor: number | undefined
  #changes = 0
  #batches = 0

  constructor(readonly config: string) {}

  get isStarted(): boolean {
    return this.#descriptor !== undefined
  }

  nextNumber(): number {
    return this.#changes++
  }

  /** A later batch may change what an earlier one wrote. */
  writeBatch(changes: Iterable<JournalChange>): void {
    const batch = this.#batches
    const line: JournalChange[] = []
    const flush = (): void => {
      if (line.length === 0) return
      this.#batches = batch + 1
      this.#append({batch, changes: line.splice(0)})
    }
    let replaces = false
    for (const change of changes) {
      replaces ||= change.before !== undefined && !change.inPlace
      if (line.push(change) === CHANGES_A_LINE) flush()
    }
    flush()
    // After a power cut, this list is the only way to the versions that were kept.
    if (replaces) fs.fdatasyncSync(this.#descriptor as number)
  }

  /** A file was installed with other content than planned. */
  amend(number: number, sha256: string): void {
    this.#append({amend: number, sha256})
  }

  close(finished: boolean): void {
    if (this.#descriptor === undefined) return
    fs.closeSync(this.#descriptor)
    if (finished) mark(this.id, 'finished')
  }

  #append(line: object): void {
    if (this.#descriptor === undefined) {
      makeStateDirectory('undo', this.id, 'kept')
      this.#descriptor = fs.openSync(listPath(this.id), 'ax', 0o600)
      this.#append({format: FORMAT, version: VERSION, time: new Date().toISOString(), config: this.config})
    }
    writeFully(this.#descriptor, Buffer.from(`${JSON.stringify(line)}\n`))
  }
}

type Mark = 'finished' | 'swept' | 'undone'

/** Marks are empty files, which even a full disk usually has room for. */
export function mark(id: string, name: Mark): void {
  fs.writeFileSync(statePath('undo', id, name), '', {mode: 0o600})
}

export function hasMark(id: string, name: Mark): boolean {
  return fs.existsSync(statePath('undo', id, name))
}

export interface Journal {
  id: string
  time: string
  config: string
  batches: JournalChange[][]
}

interface Line {
  version?: number
  time?: string
  config?: string
  batch?: number
  changes?: JournalChange[]
  amend?: number
  sha256?: string
}

/** Undefined if the restore was killed before it had written anything down. */
export function readJournal(id: string): Journal | undefined {
  const path = listPath(id)
  // A last line without its line break was cut short, and nothing in it was begun.
  const texts = (ifPresent(() => fs.readFileSync(path, 'utf8')) ?? '').split('\n').slice(0, -1)
  const [header, ...lines] = texts.map((text, index): Line => {
    try {
      return JSON.parse(text) as Line
    } catch {
      throw new RefreshError('DAMAGED_JOURNAL', `${path}:${index + 1}: the undo journal is damaged.`, [
        `The files that this restore replaced are in ${dirname(path)}/kept.`,
      ])
    }
  })
  if (!header) return undefined
  if (header.version !== VERSION) {
    throw new RefreshError(
      'NEWER_FORMAT',
      `${path} is in undo format version ${header.version}; this computer-refresh reads version ${VERSION}.`,
      ['Upgrade computer-refresh, then run this again.'],
    )
  }
  const amended = new Map(lines.map((line) => [line.amend, line.sha256]))
  const batches: JournalChange[][] = []
  for (const {batch, changes = []} of lines) {
    if (batch === undefined) continue
    for (const change of changes)
      if (change.after?.type === 'file') change.after.sha256 = amended.get(change.number) ?? change.after.sha256
    batches[batch] ??= []
    batches[batch].push(...changes)
  }
  return {id, time: header.time ?? '', config: header.config ?? '', batches}
}

/** Newest first. */
export function journalIds(): string[] {
  return namesIn(statePath('undo'))
    .filter((name) => /^\d{8}-\d{9}-\w+$/.test(name))
    .sort()
    .reverse()
}

/** Whether a finished restore has left everything as it was, as one does whose only work was a clone that failed. */
export function leftNoTrace(id: string): boolean {
  const isVoid = ({target, before, after, inPlace}: JournalChange): boolean => {
    if (inPlace) return before?.type === 'directory' && JSON.stringify(before) === JSON.stringify(after)
    return !before && (!after || !lstatIfPresent(target))
  }
  return readJournal(id)?.batches.flat().every(isVoid) ?? true
}

export function removeJournal(id: string): void {
  // The list goes first: kept files without it are harmless, but not the other way round.
  fs.rmSync(listPath(id), {force: true})
  removeTree(statePath('undo', id))
}

/** Expires old journals, and removes the temporary files of restores that were killed. Needs `lockRestores`. */
export function tidyJournals(): void {
  for (const id of journalIds()) {
    const written = ifPresent(() => fs.statSync(listPath(id)).mtimeMs) ?? 0
    if (Date.now() - written > KEEP_JOURNAL_DAYS * DAY_MS) removeJournal(id)
    else if (!hasMark(id, 'finished') && !hasMark(id, 'swept')) sweep(id)
  }
}

function sweep(id: string): void {
  try {
    for (const change of readJournal(id)?.batches.flat() ?? []) removeTree(temporaryPath(id, change))
    mark(id, 'swept')
  } catch {
    // Litter must not stop a restore. `undo` meets the same trouble, and reports it.
  }
}
