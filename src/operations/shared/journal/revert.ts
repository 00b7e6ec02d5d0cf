import fs from 'node:fs'
import {dirname} from 'node:path'
import {Unheld} from '../../../ledger/unheld.js'
import {digestsOf, holdsAll} from '../../../system/attribute-set.js'
import {readableAttributes, writeAttributes} from '../../../system/attributes.js'
import {setDetails} from '../../../system/copy-whole.js'
import {lstatIfPresent, mtimeOf, readLink, removeIfEmpty, removeTree} from '../../../system/disk.js'
import {ifAble, isDiskFull, reasonOf} from '../../../system/errors.js'
import {hashFiles} from '../../../system/hash-files.js'
import {heedSignal} from '../../../system/interruption.js'
import {osPath} from '../../../system/names.js'
import type {Notify} from '../../../system/notice.js'
import {holdersOf} from '../../../system/open-files.js'
import {withTilde} from '../../../system/paths.js'
import {linkIfAble} from '../../../system/placing.js'
import {moveWhole, placeLink} from '../../../system/set-aside.js'
import {isDatabase} from '../../../system/sqlite-files.js'
import {type JournalChange, type KeptFacts, temporaryPath} from './changes.js'
import type {JournalFolder} from './folder.js'
import type {Journal} from './journal.js'
import {factsOf, isSameCopy} from './kept-copy.js'
import {packageLinksOf} from './package-links.js'
import {DISCARD_FIX, type RemovedFiles} from './removed.js'
import {treeDigest} from './tree-digest.js'

export interface Reverted {
  /** Paths that the restore had created. */
  removed: string[]
  /** Paths that are back as they were. */
  returned: string[]
  /** Paths that were left, as they have been edited since. */
  edited: string[]
  /** Paths that could not be put back. */
  failed: string[]
}

/** Whether what was there comes back from a kept copy. The journal itself says all about a link or an empty folder. */
const needsCopy = ({before, after, inPlace}: JournalChange): boolean =>
  !inPlace && after?.type !== 'tree' && (before?.type === 'file' || before?.type === 'directory')

/** Whether a file or link has been given an attribute since the restore. */
function hasNewAttributes({target, attributesAfter}: JournalChange, now: fs.Stats): boolean {
  return !now.isDirectory() && !holdsAll(attributesAfter, digestsOf(readableAttributes(target)))
}

/** Takes back a journal's changes. Each step looks at the disk first, so any part of it may never have happened. */
export class Reversal {
  /** Something failed that a later undo may manage. */
  isWorthRetrying = false
  readonly #result: Reverted = {removed: [], returned: [], edited: [], failed: []}
  readonly #folder: JournalFolder
  /** The folders above the paths that were left or failed. */
  readonly #explained = new Set<string>()
  /** The first change at each path, whose `before` is what must be there in the end. */
  readonly #first = new Map<string, JournalChange>()
  readonly #unheld = new Unheld()
  readonly #packageLinks: ReadonlyMap<JournalChange, string>
  // These three are of the batch in hand.
  readonly #hashes = new Map<string, string>()
  readonly #copies = new Map<JournalChange, KeptFacts | undefined>()
  readonly #realFolders = new Map<string, boolean>()

  /** The programs that have one of the batch's databases open. */
  #holders = new Map<string, string>()

  /** Without `removedFiles`, what is taken away is deleted. */
  constructor(
    private readonly journal: Journal,
    private readonly removedFiles: RemovedFiles | undefined,
    private readonly notify: Notify,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.#folder = journal.folder
    this.#packageLinks = packageLinksOf(journal)
    for (const change of journal.batches.flat().reverse())
      if (!change.inPlace && (change.before || change.after)) this.#first.set(change.target, change)
  }

  async run(): Promise<Reverted> {
    const result = this.#result
    for (const batch of this.journal.batches.toReversed()) {
      // What was left in a later batch, such as a file whose home was rewritten, has been named once.
      const left = new Set([...result.edited, ...result.failed])
      await this.#revertBatch(batch.filter((change) => !left.has(change.target) || this.#hasCopy(change)))
    }
    for (const path of [...result.removed, ...result.returned]) this.#unheld.note(path, {})
    ifAble(() => this.#unheld.save())
    const removed = new Set(result.removed)
    return {
      ...result,
      returned: [...new Set(result.returned)].filter((path) => !removed.has(path)),
      edited: [...new Set(result.edited)],
    }
  }

  async #revertBatch(changes: readonly JournalChange[]): Promise<void> {
    for (const known of [this.#hashes, this.#copies, this.#realFolders]) known.clear()
    for (const folder of changes.filter((change) => change.after?.type === 'directory'))
      await this.#lookAt(folder, (stats) => {
        if (stats.isDirectory() && (stats.mode & 0o700) !== 0o700) setDetails(folder.target, {mode: stats.mode | 0o700})
      })
    await this.#hashInstalled(changes)
    this.#holders = await holdersOf([...this.#hashes.keys()].filter(isDatabase), this.signal)
    const replacing = changes.filter(needsCopy)
    const copies = await factsOf(
      replacing.map((change) => this.#folder.keptPath(change)),
      this.signal,
    )
    for (const [index, change] of replacing.entries()) this.#copies.set(change, copies[index])
    await this.removedFiles?.copyAhead(
      changes.filter(({target, after}) => after?.type === 'file' && this.#hashes.get(target) === after.sha256),
      this.signal,
    )
    // New files go first, which makes room on a full disk for the old ones to come back.
    const isNewLeaf = (change: JournalChange): boolean => !change.before && change.after?.type !== 'directory'
    for (const change of [...changes.filter(isNewLeaf), ...changes.filter((each) => !isNewLeaf(each)).reverse()])
      await this.#attempt(change)
  }

  async #attempt(change: JournalChange): Promise<void> {
    await heedSignal(this.signal)
    try {
      if (this.#isRealFolder(dirname(change.target))) await this.#revert(change)
      else if (this.#hasCopy(change)) this.#leave(change, 'its folder has been moved or removed since the restore')
    } catch (error) {
      this.isWorthRetrying = true
      const otherWay = isDiskFull(error) && this.removedFiles ? ` ${DISCARD_FIX}` : ''
      this.#fail(change, reasonOf(error), `Put that right, then run undo again.${otherWay}`)
    }
  }

  /** For a step that only prepares. */
  async #lookAt({target}: JournalChange, step: (stats: fs.Stats) => void): Promise<void> {
    await heedSignal(this.signal)
    try {
      const stats = this.#isRealFolder(dirname(target)) ? lstatIfPresent(target) : undefined
      if (stats) step(stats)
    } catch {
      // The same trouble is met, and named, when the change is taken back.
    }
  }

  /** A folder that has since become a link leads to files that are not the restore's. */
  #isRealFolder(folder: string): boolean {
    let isReal = folder === '/' || this.#realFolders.get(folder)
    isReal ??= this.#isRealFolder(dirname(folder)) && lstatIfPresent(folder)?.isDirectory() === true
    this.#realFolders.set(folder, isReal)
    return isReal
  }

  #hasCopy(change: JournalChange): boolean {
    return lstatIfPresent(this.#folder.keptPath(change)) !== undefined
  }

  async #hashInstalled(changes: readonly JournalChange[]): Promise<void> {
    const jobs: {source: string; size: number}[] = []
    for (const change of changes.filter((each) => each.after?.type === 'file'))
      await this.#lookAt(change, (stats) => {
        if (!stats.isFile()) return
        // The restore may have given it a mode under which even its owner cannot read it.
        if ((stats.mode & 0o400) === 0) setDetails(change.target, {mode: stats.mode | 0o400})
        jobs.push({source: change.target, size: stats.size})
      })
    for (const [index, read] of (await hashFiles(jobs, {signal: this.signal})).entries()) {
      if ('sha256' in read) this.#hashes.set((jobs[index] as {source: string}).source, read.sha256)
    }
  }

  #isAsRestored({target, after}: JournalChange, now: fs.Stats): boolean {
    if (after?.type === 'file') return now.isFile() && this.#hashes.get(target) === after.sha256
    if (after?.type === 'symlink') return now.isSymbolicLink() && readLink(target) === after.target
    if (after?.type === 'tree') return now.isDirectory() && treeDigest(target) === after.digest
    return after?.type === 'directory' && now.isDirectory()
  }

  /** Whether the restore never came to this path, or it has been undone already. */
  async #isAsBefore(change: JournalChange, now: fs.Stats): Promise<boolean> {
    const {target, before, after, kept} = change
    if (before?.type === 'symlink')
      return (
        now.isSymbolicLink() &&
        readLink(target) === before.target &&
        readableAttributes(target) === change.attributesBefore
      )
    if (after?.type === 'tree')
      return before !== undefined && now.isDirectory() && fs.readdirSync(osPath(target)).length === 0
    if (before?.type === 'directory') return now.isDirectory() && !this.#hasCopy(change)
    if (before?.type !== 'file')
      return before !== undefined && !this.#hasCopy(change) && !this.#isAsRestored(change, now)
    const copy = this.#copies.get(change)
    const digest = (copy ?? kept)?.digest
    if (!now.isFile()) return false
    // The same bytes may have been replaced for the sake of their attributes or links.
    if (copy && after?.type === 'file' && digest === after.sha256)
      return now.ino === lstatIfPresent(this.#folder.keptPath(change))?.ino
    if (digest === undefined) return mtimeOf(now) === before.mtime && !(copy && this.#isAsRestored(change, now))
    return digest === (this.#hashes.get(target) ?? (await factsOf([target]))[0]?.digest)
  }

  async #revert(change: JournalChange): Promise<void> {
    const {target, before, after} = change
    // Its old journal must not come back beside a database that stays.
    const holder = this.#holders.get(target.replace(/-(?:wal|shm|journal)$/, ''))
    if (holder && !after) throw new Error(`its database is open in ${holder}`)
    if (before || !this.#folder.hasMark('finished')) removeTree(temporaryPath(this.#folder.id, change))
    const now = lstatIfPresent(target)
    if (!before && !after) return
    if (change.inPlace) return this.#resetDetails(change, now)
    if (this.#packageLinks.has(change)) return this.#leavePackageLink(change)
    if (now && (await this.#isAsBefore(change, now))) return
    const isAsRestored = now !== undefined && this.#isAsRestored(change, now) && !hasNewAttributes(change, now)
    if (needsCopy(change) && !this.#copies.get(change)) {
      // Otherwise the restore never came this far, or an earlier undo went on to the change before this one.
      const wasNeeded = isAsRestored || (change.kept && this.#first.get(target) === change)
      return wasNeeded ? this.#fail(change, 'the kept copy of its earlier version is missing') : undefined
    }
    if (now && !isAsRestored) return this.#leave(change, 'it has been edited since the restore')
    if (this.#holders.has(target)) throw new Error(`this database is open in ${this.#holders.get(target)}`)
    if (!this.#checkCopy(change)) return
    if (now && after?.type === 'directory') {
      if (!removeIfEmpty(target)) return this.#leaveFolder(change)
    } else if (now && this.removedFiles) await this.removedFiles.take(change, now)
    else if (now) removeTree(target)
    if (before) await this.#putBack(change)
    else if (now) this.#result.removed.push(target)
  }

  /** Whether the kept copy, if it has one, is fit to be put back. Says so if it is not as it was. */
  #checkCopy(change: JournalChange): boolean {
    const {target: path, before, kept} = change
    const copy = this.#copies.get(change)
    if (!copy || (kept ? isSameCopy(copy, kept) : copy.size > 0 || before?.type !== 'file')) return true
    if (!kept) {
      this.notify({level: 'warning', path, message: 'its kept copy is empty, and the journal does not say if it was'})
      return true
    }
    // A program that had it open has gone on writing.
    if (copy.size > kept.size || (before?.type === 'directory' && copy.size > 0)) {
      this.notify({level: 'problem', path, message: 'put back, but its kept copy had changed since the restore'})
      return true
    }
    const where = withTilde(this.#folder.keptPath(change))
    this.#fail(change, `the kept copy of its earlier version, ${where}, is ${copy.size === 0 ? 'empty' : 'damaged'}`)
    return false
  }

  async #putBack(change: JournalChange): Promise<void> {
    const {target, before, after} = change
    const temporary = temporaryPath(this.#folder.id, change)
    if (before?.type === 'symlink') placeLink(target, temporary, before)
    else if (after?.type === 'tree') fs.mkdirSync(osPath(target))
    else if (this.#hasCopy(change)) await moveWhole(this.#folder.keptPath(change), target, temporary)
    else return
    await this.#rejoin(change, temporary)
    writeAttributes(target, change.attributesBefore)
    if (before?.type === 'file' || before?.type === 'directory') setDetails(target, before)
    this.#result.returned.push(target)
  }

  /** Makes a file that is back a name of the one that it was split from, unless that has been edited since. */
  async #rejoin(change: JournalChange, temporary: string): Promise<void> {
    const {splitFrom, target} = change
    const digest = this.#copies.get(change)?.digest
    if (typeof splitFrom !== 'string' || !digest || (await factsOf([splitFrom]))[0]?.digest !== digest) return
    if (linkIfAble(splitFrom, temporary)) fs.renameSync(osPath(temporary), osPath(target))
  }

  #resetDetails(change: JournalChange, now: fs.Stats | undefined): void {
    const {target, before} = change
    if (!now || (before?.type !== 'file' && before?.type !== 'directory')) return
    if (this.#isAsRestored(change, now)) {
      if (change.attributesBefore) writeAttributes(target, change.attributesBefore, change.attributesAfter)
      setDetails(target, before)
      if (before.type === 'file') this.#result.returned.push(target)
    } else if (before.type === 'file') this.#leave(change, 'it has been edited since the restore')
  }

  #leavePackageLink(change: JournalChange): void {
    for (const path of [change.target, this.#packageLinks.get(change) as string]) this.#explainFoldersAbove(path)
    this.notify({level: 'note', path: change.target, message: 'kept, as it belongs to a package that stays'})
  }

  #explainFoldersAbove(path: string): void {
    for (let above = dirname(path); !this.#explained.has(above); above = dirname(above)) this.#explained.add(above)
  }

  #leaveFolder(change: JournalChange): void {
    const {target, before, after} = change
    if (after?.type === 'directory') setDetails(target, {mode: after.mode})
    if (before) this.#leave(change, 'it holds files that are newer than the restore')
    else if (!this.#explained.has(target)) this.#leave(change, 'it holds files that the restore did not put there')
  }

  #leave(change: JournalChange, why: string): void {
    const {before} = change
    const earlier =
      before?.type === 'symlink'
        ? `; before, it was a link to ${before.target}`
        : this.#hasCopy(change)
          ? `; the version from before is ${withTilde(this.#folder.keptPath(change))}`
          : ''
    this.#result.edited.push(change.target)
    this.#report(change, `kept, as ${why}${earlier}`)
  }

  #fail(change: JournalChange, why: string, fix?: string): void {
    this.#result.failed.push(change.target)
    this.#report(change, `could not be undone: ${why}`, fix)
  }

  #report({target}: JournalChange, message: string, fix?: string): void {
    this.#explainFoldersAbove(target)
    this.notify({level: 'problem', path: target, message, fix})
  }
}
