import type {JournalChange, Revision} from './changes.js'
import {type LinePlace, readLineAgain} from './lines.js'

/** A change as it is read back. Each reading makes a new object, so it is known by its `position`. */
export interface ReadChange extends JournalChange {
  /** How many changes the journal has before it. Unlike a number, it is never used twice. */
  position: number
}

type CorrectingLine = {amend: number; sha256: string} | {amend?: undefined; revise: Revision[]}

/** Up to 1,000 changes of one batch, which stay on the disk between readings. */
export class ChangeLine {
  /** The later lines that correct these changes, each with the indexes of its corrections that do. */
  readonly #corrections = new Map<LinePlace, number[]>()

  constructor(
    private readonly path: string,
    private readonly place: LinePlace,
    private readonly firstPosition: number,
  ) {}

  noteCorrection(place: LinePlace, index: number): void {
    const indexes = this.#corrections.get(place)
    if (indexes) indexes.push(index)
    else this.#corrections.set(place, [index])
  }

  /** With all their corrections, and without those that were skipped. */
  read(): ReadChange[] {
    const changes: ReadChange[] = JSON.parse(readLineAgain(this.path, this.place)).changes
    if (this.#corrections.size > 0) this.#correct(new Map(changes.map((change) => [change.number, change])))
    for (const [index, change] of changes.entries()) change.position = this.firstPosition + index
    return changes.filter(({skipped}) => !skipped)
  }

  #correct(byNumber: ReadonlyMap<number, JournalChange>): void {
    for (const [place, indexes] of this.#corrections) {
      const line: CorrectingLine = JSON.parse(readLineAgain(this.path, place))
      if (line.amend !== undefined) Object.assign(byNumber.get(line.amend)?.after ?? {}, {sha256: line.sha256})
      else
        for (const revision of indexes.map((index) => line.revise[index] as Revision))
          Object.assign(byNumber.get(revision.number) ?? {}, revision, revision.before === null && {before: undefined})
    }
  }
}

/** Changes that can be read, as often as is wanted. */
export type Line = Pick<ChangeLine, 'read'>

export function* changesIn(lines: readonly Line[]): Generator<ReadChange> {
  for (const line of lines) yield* line.read()
}

export function* changesWhere(
  lines: readonly Line[],
  isWanted: (change: ReadChange) => boolean,
): Generator<ReadChange> {
  for (const line of lines) yield* line.read().filter(isWanted)
}
