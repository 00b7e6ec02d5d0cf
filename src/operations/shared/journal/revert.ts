import fs from 'node:fs'
import {dirname} from 'node:path'
import {Unheld} from '../../../ledger/unheld.js'
import {digestsOf, holdsAll} from '../../../system/attribute-set.js'
import {readableAttributes, writeAttributes} from '../../../system/attributes.js'
import {setDetails} from '../../../system/copy-whole.js'
import {lstatIfPresent, mtimeOf, readLink, removeIfEmpty, removeTree} from '../../../system/disk.js'
import {ifAble, isDiskFull, reasonOf} from '../../../system/errors.js'
import {hashAndSummarise} from '../../../system/hash-files.js'
import {heedSignal} from '../../../system/interruption.js'
import {osPath} from '../../../system/names.js'
import type {Notify} from '../../../system/notice.js'
import {withTilde} from '../../../system/paths.js'
import {linkIfAble} from '../../../system/placing.js'
import {moveWhole, placeLink} from '../../../system/set-aside.js'
import {type JournalChange, type KeptFacts, temporaryPath} from './changes.js'
import type {JournalFolder} from './folder.js'
import {factsOf, isSameCopy} from './kept-copy.js'
import {OpenDatabases} from './open-databases.js'
import {sparePackageLinks} from './package-links.js'
import type {Journal} from './read.js'
import {DISCARD_FIX, type RemovedFiles} from './removed.js'
import {treeDigest} from './tree-digest.js'

/** The bits of a mode that are for the group and for everybody. */
const OTHERS = 0o077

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

function originalsIn({batches}: Journal): Set<JournalChange> {
  const changes = batches.flat().filter(({inPlace, before, after}) => !inPlace && (before || after))
  const targets = new Set(changes.filter(({kept}) => kept).map(({target}) => target))
  // Only the first change at a path finds it still in the set.
  return new Set(changes.filter(({target, kept}) => targets.delete(target) && kept))
}

/** Whether someone has chosen since the restore who else may use this. The owner's own rights say nothing, as undo widens them. */
function hasNewMode({before, after}: JournalChange, now: fs.Stats): boolean {
  return [before, after].every((state) => !(state && 'mode' in state) || ((state.mode ^ now.mode) & OTHERS) !== 0)
}

/** The mode that undo wants, but for what has been chosen since. */
function modeToLeave(change: JournalChange, now: fs.Stats, wanted: number): number {
  return hasNewMode(change, now) ? (wanted & ~OTHERS) | (now.mode & OTHERS) : wanted
}

/** Takes back a journal's changes. Each step looks at the disk first, so any part of it may never have happened. */
export class Reversal {
  /** Something failed that a later undo may manage. */
  isWorthRetrying = false
  readonly #result: Reverted = {removed: [], returned: [], edited: [], failed: []}
  readonly #folder: JournalFolder
  /** The folders above the paths that stay, which need no word of their own. */
  readonly #explained = new Set<string>()
  readonly #unheld = new Unheld()
  /** Of the changes that kept a copy, those that are the first at their paths. Each copy must be there in the end. */
  readonly #originals: ReadonlySet<JournalChange>
  // These four are of the batch in hand.
  readonly #hashes = new Map<string, string>()
  readonly #copies = new Map<JournalChange, KeptFacts | undefined>()
  readonly #realFolders = new Map<string, boolean>()
  #openDatabases = new OpenDatabases()

  /** Without `removedFiles`, what is taken away is deleted. */
  constructor(
    private readonly journal: Journal,
    private readonly removedFiles: RemovedFiles | undefined,
    private readonly notify: Notify,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.#folder = journal.folder
    this.#originals = originalsIn(journal)
  }

  async run(): Promise<Reverted> {
    const result = this.#result
    const packageLinks = sparePackageLinks(this.journal, this.notify)
    for (const [{target}, leadsTo] of packageLinks)
      for (const path of [target, leadsTo]) this.#explainFoldersAbove(path)
    for (const batch of this.journal.batches.toReversed()) {
      // What was left in a later batch, such as a file whose home was rewritten, has been named once.
      const left = new Set([...result.edited, ...result.failed])
      const isToDo = (change: JournalChange): boolean => !left.has(change.target) || this.#hasCopy(change)
      await this.#revertBatch(batch.filter((change) => isToDo(change) && !packageLinks.has(change)))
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
    this.#openDatabases = await OpenDatabases.among([...this.#hashes.keys()], this.signal)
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
    const jobs: {source: string; size: number; written?: string}[] = []
    for (const change of changes.filter((each) => each.after?.type === 'file'))
      await this.#lookAt(change, (stats) => {
        if (!stats.isFile()) return
        // The restore may have given it a mode under which even its owner cannot read it.
        if ((stats.mode & 0o400) === 0) setDetails(change.target, {mode: stats.mode | 0o400})
        const {target: source, after} = change
        jobs.push({source, size: stats.size, written: after?.type === 'file' ? after.sha256 : undefined})
      })
    await hashAndSummarise(jobs, {signal: this.signal}, (read, {source, written}) => {
      // Most are as they were written, and then the journal's own text of the hash is kept in place of a second one.
      if ('sha256' in read) this.#hashes.set(source, read.sha256 === written ? written : read.sha256)
    })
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
    this.#openDatabases.refuseSidecar(change)
    if (before || !this.#folder.hasMark('finished')) removeTree(temporaryPath(this.#folder.id, change))
    const now = lstatIfPresent(target)
    if (!before && !after) return
    if (change.inPlace) return this.#resetDetails(change, now)
    if (now && (await this.#isAsBefore(change, now))) return
    const isAsRestored = now !== undefined && this.#isAsRestored(change, now) && !hasNewAttributes(change, now)
    if (needsCopy(change) && !this.#copies.get(change)) {
      // Otherwise the restore never came this far, or an earlier undo went on to the change before this one.
      const wasNeeded = isAsRestored || this.#originals.has(change)
      return wasNeeded ? this.#fail(change, 'the kept copy of its earlier version is missing') : undefined
    }
    if (now && !isAsRestored) return this.#leave(change, 'it has been edited since the restore')
    this.#openDatabases.refuseDatabase(change)
    if (!this.#checkCopy(change)) return
    if (now && after?.type === 'directory') {
      if (!removeIfEmpty(target)) return this.#leaveFolder(change, now)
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
    const {target, before, after} = change
    if (!now || (before?.type !== 'file' && before?.type !== 'directory')) return
    if (!this.#isAsRestored(change, now))
      return void (before.type === 'file' && this.#leave(change, 'it has been edited since the restore'))
    if (change.attributesBefore) writeAttributes(target, change.attributesBefore, change.attributesAfter)
    setDetails(target, {mode: modeToLeave(change, now, before.mode), mtime: before.mtime})
    const hasSetMode = after?.type === before.type && after.mode !== before.mode
    if (hasSetMode && hasNewMode(change, now)) this.#leave(change, 'its mode has been changed since the restore')
    else if (before.type === 'file') this.#result.returned.push(target)
  }

  #explainFoldersAbove(path: string): void {
    for (let above = dirname(path); !this.#explained.has(above); above = dirname(above)) this.#explained.add(above)
  }

  #leaveFolder(change: JournalChange, now: fs.Stats): void {
    const {target, before, after} = change
    if (after?.type === 'directory') setDetails(target, {mode: modeToLeave(change, now, after.mode)})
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
