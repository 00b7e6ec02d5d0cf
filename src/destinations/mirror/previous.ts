import fs from 'node:fs'
import {writeAtomically} from '../../system/atomic-write.js'
import {lstatIfPresent, removeIfEmpty} from '../../system/disk.js'
import {osPath} from '../../system/names.js'
import {ancestorsOf, childPath, parentOf} from '../../system/paths.js'
import {RealFolders, readRegularFile} from '../../system/real-folders.js'
import {PREVIOUS_FOLDER} from './layout.js'
import {
  expiredIn,
  parsePreviousIndex,
  previousIndexOf,
  previousIndexText,
  type RetiredAt,
  roomInPrevious,
} from './previous-index.js'

/** A label's replaced and deleted copies. */
export class PreviousVersions {
  readonly #folders: RealFolders
  readonly #indexPath: string
  readonly #retiredAt: RetiredAt

  constructor(root: string, label: string) {
    this.#folders = new RealFolders(root)
    this.#indexPath = childPath(root, previousIndexOf(label))
    this.#retiredAt = parsePreviousIndex(readRegularFile(this.#indexPath)?.toString())
  }

  /** Moves these copies out of the mirror. Safe to repeat after a kill. */
  retire(places: readonly string[]): void {
    const present = places.filter(
      (place) => this.#folders.has(parentOf(place)) && lstatIfPresent(this.#at(place))?.isFile(),
    )
    if (present.length === 0) return
    this.#folders.make(PREVIOUS_FOLDER)
    const moves = present.map((place) => ({place, kept: roomInPrevious(place, (kept) => this.#hasRoomFor(kept))}))
    for (const {kept} of moves) this.#retiredAt.set(kept, Date.now())
    this.#writeIndex()
    for (const {place, kept} of moves)
      fs.renameSync(osPath(this.#at(place)), osPath(this.#at(`${PREVIOUS_FOLDER}/${kept}`)))
  }

  hasExpired(keepDays: number): boolean {
    return expiredIn(this.#retiredAt, keepDays).length > 0
  }

  expire(keepDays: number): void {
    const expired = expiredIn(this.#retiredAt, keepDays)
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

  #hasRoomFor(kept: string): boolean {
    const place = `${PREVIOUS_FOLDER}/${kept}`
    return this.#folders.tryToMake(parentOf(place)) && !lstatIfPresent(this.#at(place))?.isDirectory()
  }

  #writeIndex(): void {
    if (this.#retiredAt.size === 0) fs.rmSync(this.#indexPath, {force: true})
    else writeAtomically(this.#indexPath, previousIndexText(this.#retiredAt), {durable: false})
  }

  #at(place: string): string {
    return childPath(this.#folders.root, place)
  }
}
