import fs from 'node:fs'
import {dirname} from 'node:path'
import {Copier} from '../../../system/copy-whole.js'
import {lstatIfAble, lstatIfPresent, removeTree} from '../../../system/disk.js'
import {ifAble, isDiskFull, RefreshError} from '../../../system/errors.js'
import {flushAll, flushWayTo} from '../../../system/flush.js'
import {storedBytesOf} from '../../../system/holes.js'
import {heedSignal} from '../../../system/interruption.js'
import {osPath} from '../../../system/names.js'
import {PathList} from '../../../system/path-list.js'
import {withTilde} from '../../../system/paths.js'
import {isAsSighted} from '../../../system/placing.js'
import {inWholeBlocks, shortfallAt} from '../../../system/room.js'
import {keepFile, moveWhole} from '../../../system/set-aside.js'
import type {ReadChange} from './change-line.js'
import type {JournalChange} from './changes.js'
import type {JournalFolder} from './folder.js'
import {Sightings} from './sightings.js'

export const DISCARD_FIX =
  'If a backup still has those files, undo without keeping them: computer-refresh undo --discard'
/** Leaves room for a name to grow, below the 1,024 bytes that macOS allows a path. */
const LONGEST_PLACE_BYTES = 1000

/** Keeps what an undo takes away beside the journal, each under its own path, as it may be the only copy by now. */
export class RemovedFiles {
  readonly #device: number
  readonly #copier = new Copier()
  readonly #folders = new Set<string>()
  /** The files of other disks that have been copied and flushed. */
  readonly #copied = new Sightings()

  constructor(private readonly journal: JournalFolder) {
    this.#device = fs.statSync(journal.path).dev
  }

  requireRoomFor(changes: Iterable<JournalChange>): void {
    let bytes = 0
    for (const change of changes) bytes += inWholeBlocks(this.#sizeToCopy(change) ?? 0)
    const shortfall = shortfallAt(this.journal.path, {likely: bytes, least: bytes})
    if (!shortfall) return
    throw new RefreshError(
      'DISK_FULL',
      `Nothing was undone, as ${withTilde(this.journal.path)} has no room for what would be taken from another disk: ${shortfall.figures}.`,
      ['Free that much, then run undo again.', DISCARD_FIX],
    )
  }

  /** Lets the files of other disks share one flush. `take` deals with any that this could not copy. */
  async copyAhead(changes: Iterable<ReadChange>, signal: AbortSignal | undefined): Promise<void> {
    const copies = new PathList()
    for (const change of changes) {
      await heedSignal(signal)
      if (this.#sizeToCopy(change) === undefined) continue
      ifAble(() => {
        const place = this.#placeFor(change)
        this.#copied.set(change.position, keepFile(change.target, place, this.#partial, this.#copier))
        copies.push(place)
      })
    }
    if (copies.length === 0) return
    for (const folder of this.#folders) copies.push(folder)
    await flushAll(copies, this.journal.path)
  }

  async take(change: ReadChange, now: fs.Stats): Promise<void> {
    const copied = this.#copied.get(change.position)
    if (copied && isAsSighted(now, copied)) return removeTree(change.target)
    const place = this.#placeFor(change)
    if (now.dev !== this.#device) flushWayTo(dirname(place))
    await moveWhole(change.target, place, this.#partial)
  }

  async flush(): Promise<void> {
    if (this.#folders.size > 0) await flushAll([...this.#folders], this.journal.path)
  }

  get #partial(): string {
    return `${this.journal.removed}.part`
  }

  #sizeToCopy({target, after, inPlace}: JournalChange): number | undefined {
    const stats = after?.type === 'file' && !inPlace ? lstatIfAble(target) : undefined
    return stats?.isFile() && stats.dev !== this.#device ? storedBytesOf(stats) : undefined
  }

  /** A path that is too long, or was taken twice, goes by its number in the journal. */
  #placeFor({target, number}: JournalChange): string {
    const {removed} = this.journal
    const own = removed + target
    if (Buffer.byteLength(own) < LONGEST_PLACE_BYTES && this.#makeFolder(dirname(own)) && !lstatIfPresent(own))
      return own
    this.#makeFolder(removed)
    let place = `${removed}/${number}`
    while (lstatIfPresent(place)) place += '+'
    return place
  }

  /** False if a file or link that was taken is in the way. */
  #makeFolder(folder: string): boolean {
    if (this.#folders.has(folder)) return true
    if (folder !== this.journal.removed && !this.#makeFolder(dirname(folder))) return false
    try {
      if (!lstatIfPresent(folder)?.isDirectory()) fs.mkdirSync(osPath(folder), 0o700)
    } catch (error) {
      if (isDiskFull(error)) throw error
      return false
    }
    this.#folders.add(folder)
    return true
  }
}
