import {mostRows} from '../../../ledger/ledger-file.js'
import type {EntryColumns} from '../../../manifest/columns.js'
import {type Origin, originKey} from '../../../manifest/entry.js'
import {withoutTilde} from '../../../system/paths.js'
import {ASIDE_FILES, canRunAside, runAside, withAsideThread} from '../../../system/threads.js'
import {FINISHED, type Look, lookTask, TAKEN} from './look-task.js'

/** Where a large backup is likely, lets the worker start up while `plan` is still reading the manifest. */
export function withWorkerWarm<T>(plan: () => Promise<T>): Promise<T> {
  return canRunAside() && mostRows() >= ASIDE_FILES ? withAsideThread(plan) : plan()
}

/** The stamp that each row's source has now, for the rows of these origins. It is NO_STAMP where that is not known. */
export async function lookAtSources(
  columns: EntryColumns,
  stamps: Float64Array,
  origins: readonly Origin[],
  signal: AbortSignal = new AbortController().signal,
): Promise<Float64Array> {
  const walked = new Set(origins.map(originKey))
  const rootOf = ({from, to}: Origin) => ({from: `${withoutTilde(from)}/`, cut: to === '' ? 0 : to.length + 1})
  const look: Look = {
    rows: columns.rows,
    roots: columns.origins.map((origin) => (walked.has(originKey(origin)) ? rootOf(origin) : undefined)),
    stamps,
    seen: new Float64Array(new SharedArrayBuffer(stamps.byteLength)),
    progress: new Int32Array(new SharedArrayBuffer(8)),
  }
  // What a failed worker has not looked at is left to the walk.
  const helping = columns.count >= ASIDE_FILES && canRunAside() && runAside(lookTask, look).catch(() => {})
  await lookTask.run(look, {signal, report() {}})
  Atomics.store(look.progress, TAKEN, columns.count)
  signal.throwIfAborted()
  if (Atomics.load(look.progress, FINISHED) < columns.count) await helping
  return look.seen
}
