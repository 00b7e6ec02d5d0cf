import fs from 'node:fs'
import {isJsonObject} from '../../manifest/format.js'
import {writeAtomically} from '../../system/atomic-write.js'
import {lstatIfPresent, removeIfEmpty} from '../../system/disk.js'
import {osPath} from '../../system/names.js'
import {ancestorsOf, childPath, isSafeRelativePath, parentOf} from '../../system/paths.js'
import {DAY_MS} from '../../system/quantities.js'
import {RealFolders, readRegularFile} from '../../system/real-folders.js'
import {labelFolder, PREVIOUS_FOLDER, PREVIOUS_INDEX} from './layout.js'

/** Without its index, old versions are simply never expired. */
function readIndex(path: string): Map<string, number> {
  try {
    const index: unknown = JSON.parse(readRegularFile(path)?.toString() ?? '{}')
    const retired = isJsonObject(index) && index.version === 1 && isJsonObject(index.retired) ? index.retired : {}
    const isValid = (row: [string, unknown]): row is [string, number] =>
      isSafeRelativePath(row[0]) && typeof row[1] === 'number'
    return new Map(Object.entries(retired).filter(isValid))
  } catch {
    return new Map()
  }
}

/** A label's replaced and deleted copies. An index says when each was retired, so the copies keep their own times. */
export class PreviousVersions {
  readonly #folders: RealFolders
  readonly #indexPath: string
  readonly #retiredAt: Map<string, number>

  constructor(root: string, label: string) {
    this.#folders = new RealFolders(root)
    this.#indexPath = childPath(root, `${labelFolder(label)}/${PREVIOUS_INDEX}`)
    this.#retiredAt = readIndex(this.#indexPath)
  }

  /** Moves these copies out of the mirror. Safe to repeat after a kill. */
  retire(places: readonly string[]): void {
    const present = places.filter(
      (place) => this.#folders.has(parentOf(place)) && lstatIfPresent(this.#at(place))?.isFile(),
    )
    if (present.length === 0) return
    this.#folders.make(PREVIOUS_FOLDER)
    const moves = present.map((place) => ({place, kept: this.#roomFor(place)}))
    for (const {kept} of moves) this.#retiredAt.set(kept, Date.now())
    this.#writeIndex()
    for (const {place, kept} of moves)
      fs.renameSync(osPath(this.#at(place)), osPath(this.#at(`${PREVIOUS_FOLDER}/${kept}`)))
  }

  hasExpired(keepDays: number): boolean {
    return this.#expired(keepDays).length > 0
  }

  expire(keepDays: number): void {
    const expired = this.#expired(keepDays)
    if (expired.length === 0) return
    for (const kept of expired) {
      const place = `${PREVIOUS_FOLDER}/${kept}`
      this.#retiredAt.delete(kept)
      if (!this.#folders.has(parentOf(place))) continue
      if (lstatIfPresent(this.#at(place))?.isFile()) fs.unlinkSync(osPath(this.#at(place)))
      ancestorsOf(place)
        .reverse()
        .every((folder) => removeIfEmpty(this.#at(folder)))
    }
    this.#writeIndex()
  }

  #expired(keepDays: number): string[] {
    const cutoff = Date.now() - keepDays * DAY_MS
    return [...this.#retiredAt].filter(([, time]) => time <= cutoff).map(([kept]) => kept)
  }

  /** A path may have been a file once and a folder later; then the later one goes under `~2/`, and so on. */
  #roomFor(place: string): string {
    for (let attempt = 1; ; attempt++) {
      const kept = attempt === 1 ? place : `~${attempt}/${place}`
      const whole = `${PREVIOUS_FOLDER}/${kept}`
      if (this.#folders.tryToMake(parentOf(whole)) && !lstatIfPresent(this.#at(whole))?.isDirectory()) return kept
    }
  }

  #writeIndex(): void {
    if (this.#retiredAt.size === 0) fs.rmSync(this.#indexPath, {force: true})
    else
      writeAtomically(this.#indexPath, JSON.stringify({version: 1, retired: Object.fromEntries(this.#retiredAt)}), {
        durable: false,
      })
  }

  #at(place: string): string {
    return childPath(this.#folders.root, place)
  }
}
