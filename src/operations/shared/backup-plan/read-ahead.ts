import {mostRows} from '../../../ledger/ledger-file.js'
import type {Entry, FileEntry, Origin} from '../../../manifest/entry.js'
import {firstFrom} from '../../../manifest/search.js'
import type {FileDetails} from '../../../sections/source.js'
import {withoutTilde} from '../../../system/paths.js'
import {NO_STAMP} from '../../../system/stamp.js'
import {ASIDE_FILES, canRunAside, runAside, withAsideThread} from '../../../system/threads.js'
import {readAheadTask, UNTOUCHED, WALKED} from './read-ahead-task.js'

/** Where a large backup is likely, lets the worker start up while `plan` is still reading the manifest. */
export function withWorkerWarm<T>(plan: () => Promise<T>): Promise<T> {
  return canRunAside() && mostRows() >= ASIDE_FILES ? withAsideThread(plan) : plan()
}

/**
 * Most of a large backup with little to do is one lstat a file. A worker does those from the end of the last manifest
 * while the walk does them from the start, until they meet. The walk still decides what is there.
 */
export class ReadAhead {
  readonly #entries: readonly Entry[]
  readonly #stamps: Float64Array
  readonly #states: Uint8Array
  #next = 0

  /** Undefined where it would not pay. */
  static start(entries: readonly Entry[], stamps: Float64Array): ReadAhead | undefined {
    const isWorthIt = entries.length >= ASIDE_FILES && canRunAside() && stamps.some((stamp) => stamp !== NO_STAMP)
    return isWorthIt ? new ReadAhead(entries, stamps) : undefined
  }

  private constructor(entries: readonly Entry[], stamps: Float64Array) {
    this.#entries = entries
    this.#stamps = stamps
    this.#states = new Uint8Array(new SharedArrayBuffer(entries.length))
    const origins = new Map<Origin, number>()
    const rootIndexes = new Int32Array(entries.length).fill(-1)
    const paths = entries.map((entry, index) => {
      if (entry.type !== 'file' || entry.kind || entry.holes || stamps[index] === NO_STAMP) return entry.path
      if (!origins.has(entry.origin)) origins.set(entry.origin, origins.size)
      rootIndexes[index] = origins.get(entry.origin) as number
      return entry.path
    })
    const roots = [...origins.keys()].map(({from, to}) => ({
      from: `${withoutTilde(from)}/`,
      cut: to === '' ? 0 : to.length + 1,
    }))
    const batch = {paths: paths.join('\0'), rootIndexes, roots, stamps, states: this.#states}
    // Without its help, the walk simply does all the work.
    runAside(readAheadTask, batch).catch(() => {})
  }

  untouched(path: string, origin: Origin): FileDetails | undefined {
    const entries = this.#entries
    const index = entries[this.#next]?.path === path ? this.#next : firstFrom(entries, path)
    const entry = entries[index] as FileEntry | undefined
    this.#next = entries[index + 1]?.type === 'directory' ? index + 2 : index + 1
    if (entry?.path !== path || entry.origin.from !== origin.from || entry.origin.to !== origin.to) return undefined
    if (Atomics.load(this.#states, index) === UNTOUCHED)
      return {size: entry.size, mode: entry.mode, mtime: entry.mtime, stamp: this.#stamps[index] as number}
    Atomics.store(this.#states, index, WALKED)
    return undefined
  }

  stop(): void {
    this.#states.fill(WALKED)
  }
}
