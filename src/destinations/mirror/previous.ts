import {isJsonObject} from '../../manifest/format.js'
import {ancestorsOf, isSafeRelativePath} from '../../system/paths.js'
import {DAY_MS} from '../../system/quantities.js'
import type {PlainCopy} from '../destination.js'
import {eachAtOnce} from '../each-at-once.js'
import {type Item, itemsAt, type LockCheck, type Lookup, type MirrorFiles} from './files.js'
import {labelFolder, PREVIOUS_FOLDER, PREVIOUS_INDEX} from './layout.js'

/** When each copy was retired, in ms since 1970, by its path inside previous/. So the copies keep their own times. */
type Index = Map<string, number>

/** If it is absent or damaged, old versions are simply never expired. */
function parseIndex(text: string | undefined): Index {
  try {
    const index: unknown = JSON.parse(text ?? '{}')
    const retired = isJsonObject(index) && index.version === 1 && isJsonObject(index.retired) ? index.retired : {}
    const isValid = (row: [string, unknown]): row is [string, number] =>
      isSafeRelativePath(row[0]) && typeof row[1] === 'number'
    return new Map(Object.entries(retired).filter(isValid))
  } catch {
    return new Map()
  }
}

function expiredIn(index: Index, keepDays: number): string[] {
  const cutoff = Date.now() - keepDays * DAY_MS
  return [...index].filter(([, time]) => time <= cutoff).map(([kept]) => kept)
}

/** A path may have been a file once and a folder later; then the later one goes under `~2/`, and so on. */
function roomFor(place: string, previous: Lookup): string {
  const canBeFolder = (folder: string): boolean => (previous(folder)?.type ?? 'folder') === 'folder'
  for (let attempt = 1; ; attempt++) {
    const kept = attempt === 1 ? place : `~${attempt}/${place}`
    if (previous(kept)?.type !== 'folder' && ancestorsOf(kept).every(canBeFolder)) return kept
  }
}

/** A label's replaced and deleted copies. */
export class PreviousVersions {
  readonly #indexPlace: string

  constructor(
    private readonly files: MirrorFiles,
    label: string,
  ) {
    this.#indexPlace = `${labelFolder(label)}/${PREVIOUS_INDEX}`
  }

  async list(): Promise<PlainCopy[]> {
    const places = [...(await this.#readIndex()).keys()]
    if (places.length === 0) return []
    const previous = await this.files.lookIn(PREVIOUS_FOLDER)
    return places.flatMap((place) => {
      const copy = previous(place)
      return copy?.type === 'file' ? {place, size: copy.size, ...this.files.describe(copy.path)} : []
    })
  }

  /** Moves these copies out of the mirror. Safe to repeat after a kill. */
  async retire(copies: readonly Item[], checkLock: LockCheck): Promise<void> {
    if (copies.length === 0) return
    const [previous, index] = await Promise.all([this.files.lookIn(PREVIOUS_FOLDER), this.#readIndex()])
    const moves = copies.map((copy) => ({copy, kept: roomFor(copy.path, previous)}))
    for (const {kept} of moves) index.set(kept, Date.now())
    await this.#writeIndex(index)
    await eachAtOnce(moves, this.files.concurrency, async ({copy, kept}) => {
      await checkLock()
      await this.files.move(copy, `${PREVIOUS_FOLDER}/${kept}`)
    })
  }

  async hasExpired(keepDays: number): Promise<boolean> {
    return expiredIn(await this.#readIndex(), keepDays).length > 0
  }

  async expire(keepDays: number): Promise<void> {
    const index = await this.#readIndex()
    const expired = expiredIn(index, keepDays)
    if (expired.length === 0) return
    const previous = await this.files.lookIn(PREVIOUS_FOLDER)
    const folders = itemsAt(expired.flatMap(ancestorsOf), previous, 'folder').map(({path}) => path)
    await eachAtOnce(itemsAt(expired, previous, 'file'), this.files.concurrency, (copy) => this.files.remove(copy))
    await this.files.removeEmptyFolders([PREVIOUS_FOLDER, ...folders])
    for (const kept of expired) index.delete(kept)
    await this.#writeIndex(index)
  }

  async #readIndex(): Promise<Index> {
    return parseIndex(await this.files.textAt(this.#indexPlace))
  }

  #writeIndex(index: Index): Promise<void> {
    if (index.size === 0) return this.files.remove({path: this.#indexPlace, type: 'file'})
    return this.files.write(this.#indexPlace, JSON.stringify({version: 1, retired: Object.fromEntries(index)}))
  }
}
