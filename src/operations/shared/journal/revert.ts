import {dirname} from 'node:path'
import {Unheld} from '../../../ledger/unheld.js'
import {ifAble, isDiskFull, reasonOf} from '../../../system/errors.js'
import {heedSignal} from '../../../system/interruption.js'
import type {Notify} from '../../../system/notice.js'
import {isWithin} from '../../../system/paths.js'
import {BatchLook} from './batch-look.js'
import {changesIn, changesWhere, type Line, type ReadChange} from './change-line.js'
import type {JournalChange} from './changes.js'
import {Outcome, type Reverted} from './outcome.js'
import {sparePackageLinks} from './package-links.js'
import {type Journal, repeatsIn} from './read.js'
import {DISCARD_FIX, type RemovedFiles} from './removed.js'
import {ChangeReverter} from './revert-change.js'
import {usedRepositories} from './used-repositories.js'

const isNewLeaf = ({before, after}: JournalChange): boolean => !before && after?.type !== 'directory'

/** New files go first, which makes room on a full disk for the old ones to come back. The rest go last first. */
function* inOrderOfUndoing(lines: readonly Line[]): Generator<ReadChange> {
  const withOthers: Line[] = []
  for (const line of lines) {
    const changes = line.read()
    if (!changes.every(isNewLeaf)) withOthers.push(line)
    yield* changes.filter(isNewLeaf)
  }
  for (const line of withOthers.reverse())
    yield* line
      .read()
      .filter((change) => !isNewLeaf(change))
      .reverse()
}

/** Takes back a journal's changes in their right order, holding only a line of them at a time. */
export class Reversal {
  /** Something failed that a later undo may manage. */
  isWorthRetrying = false
  readonly #outcome: Outcome
  readonly #unheld = new Unheld()
  /** Needed only once something cannot be taken back. */
  #repeats: ReadonlySet<number> | undefined

  /** Without `removedFiles`, what is taken away is deleted. */
  constructor(
    private readonly journal: Journal,
    private readonly removedFiles: RemovedFiles | undefined,
    notify: Notify,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.#outcome = new Outcome(journal.folder, notify)
  }

  async run(): Promise<Reverted> {
    const outcome = this.#outcome
    const packageLinks = sparePackageLinks(this.journal, outcome.notify)
    for (const {target, leadsTo} of packageLinks.values())
      for (const path of [target, leadsTo]) outcome.explainFoldersAbove(path)
    const isInUsedRepository = await this.#leaveUsedRepositories()
    for (const batch of this.journal.batches.toReversed()) {
      const named = this.#namedAlready(batch)
      const isToDo = ({position, target}: ReadChange): boolean =>
        !named.has(position) && !packageLinks.has(position) && !isInUsedRepository(target)
      await this.#revertBatch(batch.map((line) => ({read: () => line.read().filter(isToDo)})))
    }
    for (const paths of this.#unheld.isEmpty ? [] : [outcome.removed, outcome.returned])
      for (const path of paths) this.#unheld.note(path, {})
    ifAble(() => this.#unheld.save())
    return outcome.result()
  }

  /** Gives the test of whether a path is in one of them. */
  async #leaveUsedRepositories(): Promise<(path: string) => boolean> {
    const {batches, folder} = this.journal
    const used = await usedRepositories(this.journal, this.signal)
    const around = (path: string): string | undefined => used.find((repository) => isWithin(repository, path))
    const withCopies = new Set<string | undefined>()
    for (const change of changesWhere(used.length > 0 ? batches.flat() : [], ({kept}) => kept !== undefined))
      if (folder.hasCopy(change) && this.#isFirst(change)) withCopies.add(around(change.target))
    for (const repository of used) this.#outcome.leaveRepository(repository, withCopies.has(repository))
    return (path) => around(path) !== undefined
  }

  /** What was left in a later batch, such as a file whose home was rewritten, has been named once. Gives positions. */
  #namedAlready(batch: readonly Line[]): Set<number> {
    const [left, named] = [this.#outcome.leftSoFar(), new Set<number>()]
    for (const change of changesIn(left.size > 0 ? batch : []))
      if (left.has(change.target) && !this.journal.folder.hasCopy(change)) named.add(change.position)
    return named
  }

  async #revertBatch(lines: readonly Line[]): Promise<void> {
    const {folder} = this.journal
    const [outcome, removedFiles] = [this.#outcome, this.removedFiles]
    const look = await BatchLook.at(lines, folder, this.signal)
    await removedFiles?.copyAhead(
      changesWhere(lines, (change) => look.hasRestoredContent(change)),
      this.signal,
    )
    const reverter = new ChangeReverter(folder, look, outcome, removedFiles, (change) => this.#isFirst(change))
    for (const change of inOrderOfUndoing(lines)) {
      await heedSignal(this.signal)
      try {
        if (look.isRealFolder(dirname(change.target))) await reverter.revert(change)
        else if (folder.hasCopy(change)) outcome.leave(change, 'its folder has been moved or removed since the restore')
      } catch (error) {
        this.isWorthRetrying = true
        const otherWay = isDiskFull(error) && removedFiles ? ` ${DISCARD_FIX}` : ''
        outcome.fail(change, reasonOf(error), `Put that right, then run undo again.${otherWay}`)
      }
    }
  }

  #isFirst({position}: ReadChange): boolean {
    this.#repeats ??= repeatsIn(this.journal)
    return !this.#repeats.has(position)
  }
}
