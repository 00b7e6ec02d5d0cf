import type {ManifestHeader} from '../../manifest/entry.js'
import {ancestorsOf} from '../../system/paths.js'
import type {Expired, PlainCopy} from '../destination.js'
import {eachAtOnce} from '../each-at-once.js'
import {datesIn, dayOf, RetiredDates} from '../retired-dates.js'
import {type Item, itemsAt, type LockCheck, type Lookup, type MirrorFiles} from './files.js'
import {labelFolder, PREVIOUS_FOLDER, PREVIOUS_INDEX} from './layout.js'
import {labelsStarted} from './manifests.js'

const indexOf = (label: string): string => `${labelFolder(label)}/${PREVIOUS_INDEX}`

/** Where a version was in the mirror, from its path inside previous/. */
const placeOf = (kept: string): string => kept.replace(/^(?:~(?:\d+|\d{4}-\d\d-\d\d)\/)+/, '')

/** Goes under `~2/`, and so on, where the path was a file once and a folder later, or another label has it. */
function roomFor(place: string, previous: Lookup, others: ReadonlySet<string>): string {
  const canBeFolder = (folder: string): boolean => (previous(folder)?.type ?? 'folder') === 'folder'
  for (let attempt = 1; ; attempt++) {
    const kept = attempt === 1 ? place : `~${attempt}/${place}`
    if (!others.has(kept) && previous(kept)?.type !== 'folder' && ancestorsOf(kept).every(canBeFolder)) return kept
  }
}

/** A label's replaced and deleted copies, for one run: the last of each place, and the first of each day. */
export class PreviousVersions {
  #index: RetiredDates | undefined
  #header: ManifestHeader | undefined
  #spared: ReadonlySet<string> = new Set()

  constructor(
    private readonly files: MirrorFiles,
    private readonly label: string,
    private readonly keepDays: number,
  ) {}

  /** Tells of the latest backup, and of the places whose versions must not expire, as another history needs them. */
  follow(header: ManifestHeader | undefined, spared: Iterable<string> = []): this {
    this.#header = header
    this.#spared = new Set(spared)
    return this
  }

  async list(): Promise<PlainCopy[]> {
    return (await this.copies()).map(({place, copy}) => ({place, size: copy.size, ...this.files.describe(copy.path)}))
  }

  async copies(): Promise<{place: string; copy: Item}[]> {
    const names = [...datesIn(await this.files.textAt(indexOf(this.label))).keys()]
    if (names.length === 0) return []
    const previous = await this.files.lookIn(PREVIOUS_FOLDER)
    return names.flatMap((kept) => itemsAt([kept], previous, 'file').map((copy) => ({place: placeOf(kept), copy})))
  }

  /** Moves these copies out of the mirror. Safe to repeat after a kill. */
  async retire(copies: readonly Item[], checkLock: LockCheck): Promise<void> {
    if (copies.length === 0) return
    const {files} = this
    const [previous, index, others] = await Promise.all([files.lookIn(PREVIOUS_FOLDER), this.#read(), this.#others()])
    const moveAll = async (moves: {copy: Item; kept: string; date: number}[]): Promise<void> => {
      for (const {kept, date} of moves) index.dates.set(kept, date)
      await this.#write(index)
      await eachAtOnce(moves, files.concurrency, async ({copy, kept}) => {
        await checkLock()
        await files.move(copy, `${PREVIOUS_FOLDER}/${kept}`)
      })
    }
    const moves = copies.map((copy) => ({copy, kept: roomFor(copy.path, previous, others), date: index.now}))
    const firsts = moves.flatMap(({kept: last}) => {
      const copy = previous(last)
      if (copy?.type !== 'file') return []
      const date = index.dates.get(last) ?? index.now
      const kept = roomFor(`~${dayOf(date)}/${placeOf(last)}`, previous, others)
      return previous(kept) ? [] : {copy, kept, date}
    })
    if (firsts.length > 0) await moveAll(firsts)
    await moveAll(moves)
  }

  /** Whether a backup has work here, even with nothing to store. */
  async hasWork(): Promise<boolean> {
    const index = await this.#read()
    return this.#unspared([...index.expired(), ...index.due()]).length > 0
  }

  /** Writes nothing to the mirror, which may be full. `save` records it. */
  async expire(dryRun = false): Promise<Expired> {
    const {files} = this
    const index = await this.#read()
    const expired = this.#unspared(index.expired())
    const due = this.#unspared(index.due()).length
    if (!dryRun) index.note()
    if (expired.length === 0) return {files: 0, bytes: 0, due}
    const [previous, others] = await Promise.all([files.lookIn(PREVIOUS_FOLDER), this.#others()])
    // An earlier release let two labels have one place here. The copy then goes with the last of them.
    const own = expired.filter((kept) => !others.has(kept))
    const copies = itemsAt(own, previous, 'file')
    if (!dryRun) {
      const folders = itemsAt(own.flatMap(ancestorsOf), previous, 'folder').map(({path}) => path)
      await eachAtOnce(copies, files.concurrency, (copy) => files.remove(copy))
      await files.removeEmptyFolders([PREVIOUS_FOLDER, ...folders])
      for (const kept of expired) index.dates.delete(kept)
    }
    return {files: copies.length, bytes: copies.reduce((sum, {size}) => sum + size, 0), due}
  }

  async note(): Promise<void> {
    const index = await this.#read()
    index.note()
  }

  /** Records this run's clock and what has expired. A first backup's own time is record enough. */
  async save(): Promise<void> {
    const index = await this.#read()
    if (this.#header || index.stored !== undefined) await this.#write(index)
  }

  #unspared(names: readonly string[]): string[] {
    return names.filter((kept) => !this.#spared.has(placeOf(kept)))
  }

  /** What the other labels keep in previous/. */
  async #others(): Promise<Set<string>> {
    const labels = (await labelsStarted(this.files)).filter((label) => label !== this.label)
    const texts = await Promise.all(labels.map((label) => this.files.textAt(indexOf(label))))
    return new Set(texts.flatMap((text) => [...datesIn(text).keys()]))
  }

  /** Made anew only if another run has written since, or else this run would confirm its own clock. */
  async #read(): Promise<RetiredDates> {
    const place = indexOf(this.label)
    const text = await this.files.textAt(place)
    if (!this.#index || this.#index.stored !== text)
      this.#index = new RetiredDates(this.files.nameAt(place), text, this.#header, this.keepDays)
    return this.#index
  }

  async #write(index: RetiredDates): Promise<void> {
    const text = index.text()
    if (text !== index.stored) await this.files.write(indexOf(this.label), text)
    index.stored = text
  }
}
