// What follows the files of a whole restore: `--install`, and the to-do list.

import {dirname} from 'node:path'
import {rebuildAdviceOf} from '../../catalogue/rebuildable.js'
import {isFromThisMachine} from '../../ledger/ledger.js'
import {isFileEntry, SECTION_NAMES} from '../../manifest/entry.js'
import {findByPath} from '../../manifest/search.js'
import {moveToThisHome} from '../../mappings/homes.js'
import {rootsOf, sectionNamed} from '../../sections/table.js'
import {realPath} from '../../system/disk.js'
import {errorCode, reasonOf} from '../../system/errors.js'
import {nameFromBytes} from '../../system/names.js'
import type {Notify} from '../../system/notice.js'
import {childPath, isWithin, pathBelow, withoutTilde} from '../../system/paths.js'
import type {JournalWriter} from '../shared/journal/journal.js'
import {type InstallResult, installAndList} from '../shared/todo/install.js'
import {isEmpty} from '../shared/todo/list.js'
import {readRecords, type SectionTodo, type TodoRecord, writeRecords} from '../shared/todo/records.js'
import {signInsAfter} from '../shared/todo/sign-ins.js'
import {timesOf} from '../shared/todo/times.js'
import type {LabelRestore} from './label-restore.js'
import type {RestoreDetails, RestoreOptions} from './restore-run.js'

async function sectionTodosOf(part: LabelRestore): Promise<SectionTodo[]> {
  const {backup, run, oldHomes} = part
  const mayRun = (program: string): boolean => !cameFromBackup(part, program)
  const context = {notify: run.notify, signal: run.options.signal, mayRun}
  const {entries, header} = backup.manifest
  const todos: SectionTodo[] = []
  for (const section of SECTION_NAMES.filter((name) => sectionNamed(name).installer)) {
    const lists = (await sectionNamed(section).installer?.listsAmongFiles?.(backup, context)) ?? []
    for (const entry of entries.filter(({origin}) => origin.section === section).filter(isFileEntry)) {
      try {
        lists.push({path: entry.path, from: entry.origin.from, text: nameFromBytes(await backup.contents(entry))})
      } catch (error) {
        run.options.signal?.throwIfAborted()
        run.notify({level: 'problem', path: entry.path, message: `the list cannot be read: ${reasonOf(error)}`})
      }
    }
    const saved = {lists, platform: header.machine.platform, oldHomes, madeHere: isFromThisMachine(backup.manifest)}
    if (lists.length > 0) todos.push({section, saved, done: {}})
  }
  return todos
}

function rebuildablesOf({backup, oldHomes}: LabelRestore): TodoRecord['rebuild'] {
  const leftOut = backup.manifest.header.rebuildable ?? []
  return [...new Set(leftOut.map(({kind}) => kind))].flatMap((kind) => {
    const advice = rebuildAdviceOf(kind)
    const paths = leftOut.filter((each) => each.kind === kind).map(({path}) => withoutTilde(path))
    const folders = paths.map((path) => moveToThisHome(path, oldHomes))
    return advice === undefined ? [] : {kind, advice, folders, projects: timesOf(folders.map(dirname))}
  })
}

function isInBackup({label, backup}: LabelRestore, path: string): boolean {
  return rootsOf(label).some(({from, origin}) => {
    const below = pathBelow(from, path) ?? pathBelow(realPath(from), path)
    if (below === undefined) return isWithin(path, from) && Boolean(findByPath(backup.manifest.entries, origin.to))
    return findByPath(backup.manifest.entries, childPath(origin.to, below)) !== undefined
  })
}

/** Asking a package manager what it has means running it, and it may be one of the files that came from the backup. */
function cameFromBackup(part: LabelRestore, program: string): boolean {
  const paths = [program, realPath(program)]
  if (!isFromThisMachine(part.backup.manifest)) return paths.some((path) => isInBackup(part, path))
  return part.changed.some(({target}) => paths.includes(target))
}

async function recordOf(part: LabelRestore, dryRun: boolean): Promise<TodoRecord> {
  const {manifest} = part.backup
  const unusable = (part.run.outcome as Partial<RestoreDetails>).otherSystem?.unusable ?? []
  const places = {
    isInBackup: (path: string) => isInBackup(part, path),
    isKeptOut: (path: string) => part.ownFiles.keptOut.has(path),
  }
  return {
    label: part.label.name,
    machine: manifest.header.machine.id,
    sections: await sectionTodosOf(part),
    signIns: isFromThisMachine(manifest) ? [] : signInsAfter(places, dryRun),
    rebuild: rebuildablesOf(part),
    unusable: unusable.map(({what, why, paths}) => ({what, why, times: timesOf(paths)})),
  }
}

/** Undefined if they must be left as they are. Damaged ones are made anew. */
function earlierRecords(notify: Notify): TodoRecord[] | undefined {
  try {
    return readRecords()
  } catch (error) {
    if (errorCode(error) === 'DAMAGED') return []
    notify({level: 'warning', message: `the to-do list is not kept for later: ${reasonOf(error)}`})
    return undefined
  }
}

const isOfSameBackup = (a: TodoRecord, b: TodoRecord): boolean => a.label === b.label && a.machine === b.machine

/** `doneWithBackups` is called once all has been read from them, since installing can take hours. */
export async function installAndListAfter(
  parts: readonly LabelRestore[],
  journal: JournalWriter,
  options: RestoreOptions,
  notify: Notify,
  doneWithBackups: () => Promise<void>,
): Promise<InstallResult> {
  const {dryRun = false} = options
  const partOf = new Map<TodoRecord, LabelRestore>()
  for (const part of parts) {
    const record = await part.run.attempt(() => recordOf(part, dryRun))
    if (record) partOf.set(record, part)
  }
  await doneWithBackups()
  const own = [...partOf.keys()]
  const earlier = earlierRecords(notify)
  const undoId = journal.isStarted ? journal.id : undefined
  for (const record of own) record.undoId = earlier?.find((old) => isOfSameBackup(old, record))?.undoId ?? undoId
  const others = earlier?.filter((old) => !own.some((record) => isOfSameBackup(old, record))) ?? []
  const keep = (records: readonly TodoRecord[]): void => {
    if (earlier && !dryRun) writeRecords([...records, ...others])
  }
  // Once this machine has backed a label up, only an earlier record still has the old machine's lists.
  const carried = others.filter((old) => own.some(({label}) => label === old.label))
  const result = await installAndList([...own, ...carried], journal, {
    ...options,
    notify,
    keep: () => keep(own),
    cameFromBackup: (program) => parts.some((part) => cameFromBackup(part, program)),
    notifyOf: (record) => partOf.get(record)?.run.notify ?? (() => {}),
    onOffer: (record, {report}) => Object.assign(partOf.get(record)?.run.outcome ?? {}, report),
  })
  const isOver = result.todo && isEmpty(result.todo) && !result.install?.some(({done}) => done.length > 0)
  keep(isOver ? [] : own)
  return result
}
