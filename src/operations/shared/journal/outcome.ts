import {dirname} from 'node:path'
import type {Notify} from '../../../system/notice.js'
import {PathList} from '../../../system/path-list.js'
import {withTilde} from '../../../system/paths.js'
import type {JournalChange} from './changes.js'
import type {JournalFolder} from './folder.js'

export interface Reverted {
  /** Paths that the restore had created. */
  removed: PathList
  /** Paths that are back as they were. */
  returned: PathList
  /** Paths that were left, as they have been edited since. */
  edited: string[]
  /** Paths that could not be put back. */
  failed: string[]
}

/** What has become of each path in an undo, and what the user is told of those that stay. */
export class Outcome {
  readonly removed = new PathList()
  readonly returned = new PathList()
  readonly #edited = new Set<string>()
  readonly #failed: string[] = []
  /** The folders above the paths that stay, which need no word of their own. */
  readonly #explained = new Set<string>()

  constructor(
    private readonly folder: JournalFolder,
    readonly notify: Notify,
  ) {}

  leftSoFar(): Set<string> {
    return new Set([...this.#edited, ...this.#failed])
  }

  /** A path that was put back and then removed counts as removed. */
  result(): Reverted {
    const returned = new PathList()
    for (const path of this.returned) if (!this.removed.includes(path)) returned.pushIfNew(path)
    return {removed: this.removed, returned, edited: [...this.#edited], failed: this.#failed}
  }

  isExplained(folder: string): boolean {
    return this.#explained.has(folder)
  }

  explainFoldersAbove(path: string): void {
    for (let above = dirname(path); !this.#explained.has(above); above = dirname(above)) this.#explained.add(above)
  }

  leave(change: JournalChange, why: string): void {
    const {before} = change
    const earlier =
      before?.type === 'symlink'
        ? `; before, it was a link to ${before.target}`
        : this.folder.hasCopy(change)
          ? `; the version from before is ${withTilde(this.folder.keptPath(change))}`
          : ''
    this.#edited.add(change.target)
    this.#report(change, `kept, as ${why}${earlier}`)
  }

  /** For a folder in which no change is taken back. */
  leaveRepository(folder: string, hasCopies: boolean): void {
    const earlier = hasCopies ? `; the files that the restore replaced in it are in ${withTilde(this.folder.kept)}` : ''
    this.#edited.add(folder)
    this.#report({target: folder}, `kept whole, as this repository has been used since the restore${earlier}`)
  }

  fail(change: JournalChange, why: string, fix?: string): void {
    this.#failed.push(change.target)
    this.#report(change, `could not be undone: ${why}`, fix)
  }

  #report({target}: Pick<JournalChange, 'target'>, message: string, fix?: string): void {
    this.explainFoldersAbove(target)
    this.notify({level: 'problem', path: target, message, fix})
  }
}
