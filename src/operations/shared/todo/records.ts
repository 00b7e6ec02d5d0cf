// What each restore left to do, kept in local state. The to-do list is worked out from this and needs no backup, whose
// lists this machine's first backup replaces.

import type {SectionName} from '../../../manifest/entry.js'
import {isJsonObject} from '../../../manifest/format.js'
import type {SavedLists, Unavailable} from '../../../sections/installer.js'
import {RefreshError} from '../../../system/errors.js'
import {withTilde} from '../../../system/paths.js'
import {readState, readStateFile, statePath, writeState} from '../../../system/state.js'
import type {PendingSignIn} from './sign-ins.js'
import type {Times} from './times.js'

const FORMAT = 'computer-refresh-todo'

/** One kind of folder that was left out of the backup, and is not on this machine. */
export interface RebuildAdvice {
  kind: string
  /** A command or a sentence. It comes from the catalogue, since a backup may have been altered. */
  advice: string
  folders: string[]
}

/** One section's lists, and how far their steps have come. Steps are named by `stepKey`. */
export interface SectionTodo {
  section: SectionName
  saved: SavedLists
  /** The steps that the restore left, and what was unavailable then. Whatever else differs later was changed on purpose. */
  left?: {steps: string[]; unavailable: string[]}
  /** The steps that have been run, each with the id of its journal. */
  done: Record<string, string>
}

export interface TodoRecord {
  label: string
  /** The id of the machine that made the backup. */
  machine: string
  /** The restore that brought its files. */
  undoId?: string
  sections: SectionTodo[]
  /** Programs that came from the backup, and are not asked what they have installed until `--install` is given. */
  unasked?: string[]
  signIns: PendingSignIn[]
  /** Each with the folders that held its folders. When one of those goes, so does the need. */
  rebuild: (RebuildAdvice & {projects: Times})[]
  /** Restored files that cannot work on this system, until they are changed or removed. */
  unusable: (Unavailable & {times: Times})[]
}

export const stepKey = (group: string, step: string): string => `${group} ${step}`

const recordsPath = (): string => statePath('todo.json')

function isRecord(value: unknown): value is TodoRecord {
  return isJsonObject(value) && [value.sections, value.signIns, value.rebuild, value.unusable].every(Array.isArray)
}

/** Newest first. Throws if they cannot be read. */
export function readRecords(): TodoRecord[] {
  if (!readStateFile(recordsPath())) return []
  const records = readState<{records?: unknown}>(recordsPath(), 'to-do')?.records
  if (Array.isArray(records) && records.every(isRecord)) return records
  throw new RefreshError('DAMAGED', `The to-do list in ${withTilde(recordsPath())} is damaged.`, [
    'Run the restore again, which makes it anew.',
  ])
}

/** For a caller that holds `lockRestores`. */
export function writeRecords(records: readonly TodoRecord[]): void {
  if (records.length > 0 || readStateFile(recordsPath())) writeState(recordsPath(), {format: FORMAT, records})
}

/** What an undone restore left to do goes, and the steps that it ran are to do again. */
export function forgetRestore(undoId: string): void {
  const records = readRecords().filter((record) => record.undoId !== undoId)
  for (const {done, left} of records.flatMap(({sections}) => sections)) {
    for (const key of Object.keys(done).filter((each) => done[each] === undoId)) {
      delete done[key]
      left?.steps.push(key)
    }
  }
  writeRecords(records)
}
