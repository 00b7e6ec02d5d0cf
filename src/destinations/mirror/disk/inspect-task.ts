import {crc32} from 'node:zlib'
import {type PlainFiles, plainFilesIn, type Rows} from '../../../manifest/columns.js'
import {lstatIfPresent} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import {type Memory, recollect, remember} from '../../../system/memory.js'
import {baseName, isWithin, parentOf} from '../../../system/paths.js'
import {combineStamps, NO_STAMP} from '../../../system/stamp.js'
import type {Task} from '../../../system/threads.js'
import {CopyFinder, type CopyRoots} from './copy-finder.js'

export interface InspectBatch {
  roots: CopyRoots
  /** Joined by NUL: one string crosses to a worker far faster than many. */
  places: string
  sizes: number[]
  /** The plain files among these have copies too, each at its path. */
  rows?: Rows
  /** Take a copy's name in its folder's listing as enough, which is three times as fast. */
  trustSizes: boolean
  memory?: Memory
}

function hasSize(path: string | undefined, size: number | undefined): boolean {
  const stats = path === undefined ? undefined : lstatIfPresent(path)
  return stats?.isFile() === true && stats.size === size
}

/** Tells whether the mirror's folders list some names. One that did, and has not changed since, is not listed again. */
class Listed {
  readonly #open: {folder: string; stamp: number; files: Set<string>}[] = []
  /** Each is a folder's stamp, combined with a checksum of the names that it was seen to hold. */
  readonly #known: ReadonlySet<number>
  readonly #current: number[] = []
  #hasNews = false

  constructor(
    private readonly copies: CopyFinder,
    private readonly memory: Memory | undefined,
    private readonly subject: string,
  ) {
    this.#known = new Set(memory && recollect<number[]>(memory, subject))
  }

  /** Asked in the manifest's order. */
  hasAll(folder: string, places: readonly string[]): boolean {
    const own = this.copies.stampOf(folder)
    const stamp = combineStamps(own, crc32(places.join('\0')))
    if (own === NO_STAMP || !this.#known.has(stamp)) {
      const files = this.#filesIn(folder, own)
      if (!places.every((place) => files.has(baseName(place)))) return false
      this.#hasNews ||= own !== NO_STAMP
    }
    if (own !== NO_STAMP) this.#current.push(stamp)
    return true
  }

  save(): void {
    if (this.memory && this.#hasNews) remember(this.memory, this.subject, this.#current)
  }

  #filesIn(folder: string, stamp: number): Set<string> {
    const open = this.#open
    while (open.length > 0 && !isWithin(open.at(-1)?.folder ?? '', folder)) open.pop()
    const last = open.at(-1)
    if (last?.folder === folder && last.stamp === stamp) return last.files
    const files = this.copies.filesIn(folder)
    open.push({folder, stamp, files})
    return files
  }
}

/** Where the run of places that lie directly in `folder` ends. */
function endOfRun(places: readonly string[], start: number, folder: string): number {
  const prefix = folder === '' ? '' : `${folder}/`
  const isInside = (place?: string): boolean =>
    place?.startsWith(prefix) === true && !place.includes('/', prefix.length)
  let end = start + 1
  while (isInside(places[end])) end++
  return end
}

/** Gives the places of the copies that are gone or have the wrong size. Times and modes there prove nothing. */
export const inspectTask: Task<InspectBatch, string[]> = {
  name: 'mirror-inspect',
  run({roots, places, sizes, rows, trustSizes, memory}) {
    const copies = new CopyFinder(roots)
    const listed = trustSizes ? new Listed(copies, memory, `mirror ${roots.root}`) : undefined
    const isPresent = (place: string, size: number | undefined): boolean | undefined =>
      ifAble(() => hasSize(copies.pathOf(place), size) || hasSize(copies.respelledPathOf(place), size))
    const lost: string[] = []
    const inspect = ({paths, sizes}: PlainFiles): void => {
      for (let start = 0, end = 0; start < paths.length; start = end) {
        const folder = parentOf(paths[start] as string)
        end = endOfRun(paths, start, folder)
        const run = paths.slice(start, end)
        if (ifAble(() => listed?.hasAll(folder, run))) continue
        for (const [index, place] of run.entries()) if (!isPresent(place, sizes[start + index])) lost.push(place)
      }
    }
    inspect({paths: sizes.length === 0 ? [] : places.split('\0'), sizes})
    for (const block of rows ? plainFilesIn(rows) : []) inspect(block)
    listed?.save()
    return lost
  },
}
