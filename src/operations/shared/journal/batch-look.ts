import fs from 'node:fs'
import {dirname} from 'node:path'
import {readableAttributes} from '../../../system/attributes.js'
import {setDetails} from '../../../system/copy-whole.js'
import {lstatIfPresent, mtimeOf, readLink} from '../../../system/disk.js'
import {areWorthThreads} from '../../../system/file-batches.js'
import {hashEach} from '../../../system/hash-files.js'
import {heedSignal} from '../../../system/interruption.js'
import {shortLived} from '../../../system/long-lists.js'
import {osPath} from '../../../system/names.js'
import {isDatabase} from '../../../system/sqlite-files.js'
import {isGitBookkeeping} from '../git-folders.js'
import {changesIn, changesWhere, type Line, type ReadChange} from './change-line.js'
import type {JournalChange, KeptFacts} from './changes.js'
import type {JournalFolder} from './folder.js'
import {factsOf} from './kept-copy.js'
import {OpenDatabases} from './open-databases.js'
import {treeDigest} from './tree-digest.js'

/** Whether what was there comes back from a kept copy. The journal itself says all about a link or an empty folder. */
export const needsCopy = ({before, after, inPlace}: JournalChange): boolean =>
  !inPlace && after?.type !== 'tree' && (before?.type === 'file' || before?.type === 'directory')

/** Stands for a finding that is just what the journal says, as nearly all are, so that no copy of it is held. */
const AS_WRITTEN = true

/** What is on the disk at the paths of one batch, and in its kept copies, before any of the batch is taken back. */
export class BatchLook {
  openDatabases = new OpenDatabases()
  // These two are by position.
  readonly #hashes: (string | typeof AS_WRITTEN | undefined)[] = []
  readonly #copies: (KeptFacts | typeof AS_WRITTEN | undefined)[] = []
  readonly #realFolders = new Map<string, boolean>()

  private constructor(
    private readonly folder: JournalFolder,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** Gives the owner the rights that looking, and then undoing, needs. */
  static async at(lines: readonly Line[], folder: JournalFolder, signal: AbortSignal | undefined): Promise<BatchLook> {
    const look = new BatchLook(folder, signal)
    for (const change of changesWhere(lines, ({after}) => after?.type === 'directory'))
      await look.#lookAt(change, (stats) => {
        if (stats.isDirectory() && (stats.mode & 0o700) !== 0o700) setDetails(change.target, {mode: stats.mode | 0o700})
      })
    look.openDatabases = await OpenDatabases.among(await look.#hashInstalled(lines), signal)
    for (const line of lines) await look.#noteCopies(line.read().filter(needsCopy))
    return look
  }

  /** A folder that has since become a link leads to files that are not the restore's. */
  isRealFolder(folder: string): boolean {
    let isReal = folder === '/' || this.#realFolders.get(folder)
    isReal ??= this.isRealFolder(dirname(folder)) && lstatIfPresent(folder)?.isDirectory() === true
    this.#realFolders.set(folder, isReal)
    return isReal
  }

  /** Undefined if it is missing. */
  copyOf({position, kept}: ReadChange): KeptFacts | undefined {
    const copy = this.#copies[position]
    return copy === AS_WRITTEN ? kept : copy
  }

  hasRestoredContent({position}: ReadChange): boolean {
    return this.#hashes[position] === AS_WRITTEN
  }

  isAsRestored(change: ReadChange, now: fs.Stats): boolean {
    const {target, after} = change
    if (after?.type === 'file') return now.isFile() && this.hasRestoredContent(change)
    if (after?.type === 'symlink') return now.isSymbolicLink() && readLink(target) === after.target
    if (after?.type === 'tree') return now.isDirectory() && treeDigest(target) === after.digest
    return after?.type === 'directory' && now.isDirectory()
  }

  /** Whether the restore never came to this path, or it has been undone already. */
  async isAsBefore(change: ReadChange, now: fs.Stats): Promise<boolean> {
    const {target, before, after, kept} = change
    if (before?.type === 'symlink')
      return (
        now.isSymbolicLink() &&
        readLink(target) === before.target &&
        readableAttributes(target) === change.attributesBefore
      )
    if (after?.type === 'tree')
      return before !== undefined && now.isDirectory() && fs.readdirSync(osPath(target)).length === 0
    if (before?.type === 'directory') return now.isDirectory() && !this.folder.hasCopy(change)
    if (before?.type !== 'file')
      return before !== undefined && !this.folder.hasCopy(change) && !this.isAsRestored(change, now)
    const copy = this.copyOf(change)
    const digest = (copy ?? kept)?.digest
    if (!now.isFile()) return false
    // The same bytes may have been replaced for the sake of their attributes or links.
    if (copy && after?.type === 'file' && digest === after.sha256)
      return now.ino === lstatIfPresent(this.folder.keptPath(change))?.ino
    if (digest === undefined) return mtimeOf(now) === before.mtime && !(copy && this.isAsRestored(change, now))
    return digest === (this.#hashOf(change) ?? (await factsOf([target]))[0]?.digest)
  }

  #hashOf({position, after}: ReadChange): string | undefined {
    const hash = this.#hashes[position]
    if (hash !== AS_WRITTEN) return hash
    return after?.type === 'file' ? after.sha256 : undefined
  }

  /** For a step that only prepares. */
  async #lookAt({target}: JournalChange, step: (stats: fs.Stats) => void): Promise<void> {
    await heedSignal(this.signal)
    try {
      const stats = this.isRealFolder(dirname(target)) ? lstatIfPresent(target) : undefined
      if (stats) step(stats)
    } catch {
      // The same trouble is met, and named, when the change is taken back.
    }
  }

  /** Gives the databases among those files. */
  async #hashInstalled(lines: readonly Line[]): Promise<string[]> {
    const sizes: (number | undefined)[] = []
    let [files, bytes] = [0, 0]
    for (const change of changesWhere(lines, ({after}) => after?.type === 'file'))
      await this.#lookAt(change, (stats) => {
        if (!stats.isFile()) return
        // The restore may have given it a mode under which even its owner cannot read it.
        if ((stats.mode & 0o400) === 0) setDetails(change.target, {mode: stats.mode | 0o400})
        sizes[change.position] = stats.size
        files++
        bytes += stats.size
      })
    function* jobs(): Generator<{source: string; size: number; change: ReadChange}> {
      for (const change of changesIn(lines)) {
        const size = sizes[change.position]
        if (size !== undefined) yield shortLived({source: change.target, size, change})
      }
    }
    const databases: string[] = []
    await hashEach(jobs(), {parallel: areWorthThreads(files, bytes), signal: this.signal}, (read, {change}) => {
      if (!('sha256' in read)) return
      const {target, position, before, after, kept} = change
      // Git rewrites its index on a mere look. That is no edit, unless an earlier undo has put the old one back.
      const isRefreshed = isGitBookkeeping(target) && (!before || (kept !== undefined && kept.digest !== read.sha256))
      const isAsWritten = isRefreshed || (after?.type === 'file' && after.sha256 === read.sha256)
      this.#hashes[position] = isAsWritten ? AS_WRITTEN : read.sha256
      if (isDatabase(target)) databases.push(target)
    })
    return databases
  }

  async #noteCopies(changes: readonly ReadChange[]): Promise<void> {
    const paths = changes.map((change) => this.folder.keptPath(change))
    for (const [index, copy] of (await factsOf(paths, this.signal)).entries()) {
      const {position, kept} = changes[index] as ReadChange
      const isAsWritten = copy && kept && copy.size === kept.size && copy.digest === kept.digest
      this.#copies[position] = isAsWritten ? AS_WRITTEN : copy
    }
  }
}
