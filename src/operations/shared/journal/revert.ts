import fs from 'node:fs'
import {dirname} from 'node:path'
import {withdrawForUndo} from '../../../ledger/undo.js'
import {lstatIfPresent, readLink, realPath, removeIfEmpty, removeTree} from '../../../system/disk.js'
import {reasonOf} from '../../../system/errors.js'
import {hashFiles} from '../../../system/hash-files.js'
import {osPath} from '../../../system/names.js'
import type {Notify} from '../../../system/notice.js'
import {withTilde} from '../../../system/paths.js'
import {moveWhole, placeLink, setDetails} from '../../../system/set-aside.js'
import {type Journal, type JournalChange, keptPath, mark, removeJournal, temporaryPath} from './journal.js'
import {treeDigest} from './tree-digest.js'

export interface Reverted {
  /** Paths that the restore had created. */
  removed: string[]
  /** Paths that are back as they were. */
  returned: string[]
  /** Paths that were left, as they have been edited since. */
  edited: string[]
  /** Paths that could not be put back; a later undo tries again. */
  failed: string[]
}

/** Takes back one batch of a journal. Each step looks at the disk first, so any part of it may never have happened. */
class Reversal {
  readonly #hashes = new Map<string, string>()
  readonly #realFolders = new Map<string, boolean>()

  constructor(
    readonly id: string,
    readonly result: Reverted,
    readonly notify: Notify,
  ) {}

  async run(changes: readonly JournalChange[], signal: AbortSignal | undefined): Promise<void> {
    const folders = changes.filter((change) => change.after?.type === 'directory')
    for (const folder of folders) await this.#attempt(folder, () => this.#unlock(folder))
    await this.#hashInstalled(changes, signal)
    // New files go first, which makes room on a full disk for the old ones to come back.
    const isNewLeaf = (change: JournalChange): boolean => !change.before && change.after?.type !== 'directory'
    const ordered = [...changes.filter(isNewLeaf), ...changes.filter((change) => !isNewLeaf(change)).reverse()]
    for (const change of ordered) await this.#attempt(change, () => this.#revert(change))
  }

  async #attempt(change: JournalChange, step: () => void | Promise<void>): Promise<void> {
    try {
      if (this.#isReachable(change.target)) await step()
      else if (lstatIfPresent(keptPath(this.id, change)))
        this.#leave(change, 'its folder has been moved or removed since the restore')
    } catch (error) {
      this.result.failed.push(change.target)
      this.notify({
        level: 'problem',
        path: change.target,
        message: `could not be undone: ${reasonOf(error)}`,
        fix: 'Put that right, then run undo again.',
      })
    }
  }

  /** A folder that has since become a link leads to files that are not the restore's. */
  #isReachable(target: string): boolean {
    const folder = dirname(target)
    if (!this.#realFolders.has(folder))
      this.#realFolders.set(folder, realPath(folder) === folder && lstatIfPresent(folder)?.isDirectory() === true)
    return this.#realFolders.get(folder) === true
  }

  #unlock({target}: JournalChange): void {
    const stats = lstatIfPresent(target)
    if (stats?.isDirectory() && (stats.mode & 0o700) !== 0o700) setDetails(target, {mode: stats.mode | 0o700})
  }

  async #hashInstalled(changes: readonly JournalChange[], signal: AbortSignal | undefined): Promise<void> {
    const jobs: {source: string; size: number}[] = []
    const add = (source: string): void => {
      const stats = lstatIfPresent(source)
      if (!stats?.isFile()) return
      // The restore may have given it a mode under which even its owner cannot read it.
      if ((stats.mode & 0o400) === 0) setDetails(source, {mode: stats.mode | 0o400})
      jobs.push({source, size: stats.size})
    }
    for (const change of changes.filter((each) => each.after?.type === 'file'))
      await this.#attempt(change, () => add(change.target))
    for (const [index, read] of (await hashFiles(jobs, {signal})).entries()) {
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
    const {target, before, after} = change
    if (before?.type === 'symlink') return now.isSymbolicLink() && readLink(target) === before.target
    if (after?.type === 'tree')
      return before !== undefined && now.isDirectory() && fs.readdirSync(osPath(target)).length === 0
    const kept = lstatIfPresent(keptPath(this.id, change))
    if (!kept) return before !== undefined
    if (!kept.isFile() || !now.isFile()) return false
    const reads = await hashFiles([keptPath(this.id, change), target].map((source) => ({source, size: 0})))
    const [old, present] = reads.map((read) => ('sha256' in read ? read.sha256 : undefined))
    return old !== undefined && old === present
  }

  async #revert(change: JournalChange): Promise<void> {
    const {target, before, after} = change
    removeTree(temporaryPath(this.id, change))
    const now = lstatIfPresent(target)
    if (!before && !after) return
    if (change.inPlace) return this.#resetDetails(change, now)
    if (now && (await this.#isAsBefore(change, now))) return
    if (now && !this.#isAsRestored(change, now)) return this.#leave(change, 'it has been edited since the restore')
    if (now && after?.type === 'directory' && !removeIfEmpty(target)) return this.#leaveFolder(change)
    const isOverwritten = before?.type === 'file' || before?.type === 'symlink'
    if (now && (after?.type === 'tree' || (after?.type !== 'directory' && !isOverwritten))) removeTree(target)
    if (before) await this.#putBack(change)
    else if (now) this.result.removed.push(target)
  }

  async #putBack(change: JournalChange): Promise<void> {
    const {target, before, after} = change
    const temporary = temporaryPath(this.id, change)
    if (before?.type === 'symlink') placeLink(target, temporary, before)
    else if (after?.type === 'tree') fs.mkdirSync(osPath(target))
    else if (lstatIfPresent(keptPath(this.id, change))) await moveWhole(keptPath(this.id, change), target, temporary)
    else return
    if (before?.type === 'file' || before?.type === 'directory') setDetails(target, before)
    this.result.returned.push(target)
  }

  #resetDetails(change: JournalChange, now: fs.Stats | undefined): void {
    const {target, before} = change
    if (!now || (before?.type !== 'file' && before?.type !== 'directory')) return
    if (this.#isAsRestored(change, now)) {
      setDetails(target, before)
      if (before.type === 'file') this.result.returned.push(target)
    } else if (before.type === 'file') this.#leave(change, 'it has been edited since the restore')
  }

  #leaveFolder(change: JournalChange): void {
    const {target, before, after} = change
    if (after?.type === 'directory') setDetails(target, {mode: after.mode})
    if (before) this.#leave(change, 'it holds files that are newer than the restore')
    else if (![...this.result.edited, ...this.result.failed].some((path) => path.startsWith(`${target}/`))) {
      this.#leave(change, 'it holds files that the restore did not put there')
    }
  }

  #leave(change: JournalChange, why: string): void {
    const kept = keptPath(this.id, change)
    const {before} = change
    const earlier =
      before?.type === 'symlink'
        ? `; before, it was a link to ${before.target}`
        : lstatIfPresent(kept)
          ? `; the version from before is ${withTilde(kept)}`
          : ''
    this.result.edited.push(change.target)
    this.notify({level: 'problem', path: change.target, message: `kept, as ${why}${earlier}`})
  }
}

async function revertJournal({id, batches}: Journal, notify: Notify, signal?: AbortSignal): Promise<Reverted> {
  const result: Reverted = {removed: [], returned: [], edited: [], failed: []}
  for (const batch of batches.toReversed()) {
    // What was left in a later batch, such as a file whose home was rewritten, has been named once.
    const left = new Set(result.edited)
    const hasOwnVersion = (change: JournalChange): boolean => lstatIfPresent(keptPath(id, change)) !== undefined
    await new Reversal(id, result, notify).run(
      batch.filter((change) => !left.has(change.target) || hasOwnVersion(change)),
      signal,
    )
  }
  const removed = new Set(result.removed)
  return {
    ...result,
    returned: [...new Set(result.returned)].filter((path) => !removed.has(path)),
    edited: [...new Set(result.edited)],
  }
}

/** For a caller that holds `lockRestores`. */
export async function takeBack(journal: Journal, notify: Notify, signal?: AbortSignal): Promise<Reverted> {
  const written = journal.batches.flat().filter(({inPlace}) => !inPlace)
  const trees = written.filter(({after}) => after?.type === 'tree').map(({target}) => target)
  withdrawForUndo(journal.id, new Set(written.map(({target}) => target)), trees)
  const reverted = await revertJournal(journal, notify, signal)
  if (reverted.failed.length > 0) return reverted
  // The earlier version of an edited file stays until the journal expires.
  if (reverted.edited.length > 0) mark(journal.id, 'undone')
  else removeJournal(journal.id)
  return reverted
}
