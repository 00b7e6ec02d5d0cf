import {mostRows} from '../../../ledger/ledger-file.js'
import type {Entry, Origin} from '../../../manifest/entry.js'
import {FileRow} from '../../../manifest/file-row.js'
import {firstFrom} from '../../../manifest/search.js'
import {UntouchedFile} from '../../../sections/shared/tree-file.js'
import {withoutTilde} from '../../../system/paths.js'
import {NO_STAMP} from '../../../system/stamp.js'
import {ASIDE_FILES, canRunAside, runAside, withAsideThread} from '../../../system/threads.js'
import type {WalkItem} from '../../../walker/rule.js'
import {isUntouched, readAheadTask, UNTOUCHED, WALKED} from './read-ahead-task.js'

/** Where a large backup is likely, lets the worker start up while `plan` is still reading the manifest. */
export function withWorkerWarm<T>(plan: () => Promise<T>): Promise<T> {
  return canRunAside() && mostRows() >= ASIDE_FILES ? withAsideThread(plan) : plan()
}

/**
 * Tells a walk which files are as the ledger has them. Most of a large backup with little to do is one lstat a file, so
 * a worker does those from the end of the last manifest while the walk does them from the start, until they meet. The
 * walk still decides what is there.
 */
export class UntouchedFiles {
  readonly #states: Uint8Array
  #next = 0

  constructor(
    private readonly entries: readonly Entry[],
    private readonly stamps: Float64Array,
  ) {
    this.#states = new Uint8Array(new SharedArrayBuffer(entries.length))
    if (entries.length >= ASIDE_FILES && canRunAside() && stamps.some((stamp) => stamp !== NO_STAMP)) this.#readAhead()
  }

  #readAhead(): void {
    const {entries, stamps} = this
    const origins = new Map<Origin, number>()
    const rootIndexes = new Int32Array(entries.length).fill(-1)
    const paths = entries.map((entry, index) => {
      if (!(entry instanceof FileRow) || stamps[index] === NO_STAMP) return ''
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

  at(path: string, origin: Origin, item: WalkItem): UntouchedFile | undefined {
    const {entries} = this
    const index = entries[this.#next]?.path === path ? this.#next : firstFrom(entries, path)
    const entry = entries[index]
    this.#next = entries[index + 1]?.type === 'directory' ? index + 2 : index + 1
    if (!(entry instanceof FileRow) || entry.path !== path) return undefined
    if (entry.origin.from !== origin.from || entry.origin.to !== origin.to) return undefined
    const stamp = this.stamps[index] as number
    const isSeen = Atomics.compareExchange(this.#states, index, 0, WALKED) === UNTOUCHED
    return isSeen || isUntouched(item.stats, stamp) ? new UntouchedFile(entry, origin, stamp) : undefined
  }

  stop(): void {
    this.#states.fill(WALKED)
  }
}
