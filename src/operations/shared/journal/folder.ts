// A journal's folder in local state, and what lies in it.
import fs from 'node:fs'
import {join} from 'node:path'
import {lstatIfPresent, namesIn, removeTree} from '../../../system/disk.js'
import type {LeaseLock} from '../../../system/lease-lock.js'
import {acquireStateLock} from '../../../system/lock.js'
import {statePlaces} from '../../../system/state.js'
import type {JournalChange} from './changes.js'

type Mark = 'finished' | 'swept' | 'undoing' | 'undone'

/** One restore's list of changes, the versions that it replaced, and what an undo of it took away. */
export class JournalFolder {
  readonly list: string
  readonly kept: string
  readonly removed: string

  constructor(
    readonly id: string,
    readonly path: string,
  ) {
    this.list = join(path, 'journal.jsonl')
    this.kept = join(path, 'kept')
    this.removed = join(path, 'removed')
  }

  keptPath({number}: Pick<JournalChange, 'number'>): string {
    return `${this.kept}/${number}`
  }

  hasCopy(change: Pick<JournalChange, 'number'>): boolean {
    return lstatIfPresent(this.keptPath(change)) !== undefined
  }

  /** Marks are empty files, which even a full disk usually has room for. */
  mark(name: Mark): void {
    fs.writeFileSync(join(this.path, name), '', {mode: 0o600})
  }

  hasMark(name: Mark): boolean {
    return fs.existsSync(join(this.path, name))
  }

  /** The list's modification time is the date from which its days count. */
  setDate(date: number): void {
    fs.utimesSync(this.list, new Date(date), new Date(date))
  }

  remove(): void {
    // In this order, what a kill leaves is not taken for a damaged journal.
    for (const path of [this.kept, this.removed, join(this.path, 'finished'), this.list, this.path]) removeTree(path)
  }
}

/** Newest first. */
export function journalFolders(): JournalFolder[] {
  return statePlaces('undo')
    .flatMap((place) => namesIn(place).map((id) => new JournalFolder(id, join(place, id))))
    .filter(({id}) => /^\d{8}-\d{9}-\w+$/.test(id))
    .sort((a, b) => (a.id < b.id ? 1 : -1))
}

/** The ISO time that an id begins with. */
export function timeOfId(id: string): string {
  return id.replace(/^(....)(..)(..)-(..)(..)(..)(...).*/, '$1-$2-$3T$4:$5:$6.$7Z')
}

/** One restore or undo at a time on a machine. */
export function lockRestores(): Promise<LeaseLock> {
  return acquireStateLock('restore', 'the undo journal')
}
