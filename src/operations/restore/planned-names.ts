import {foldName} from '../../system/names.js'
import {baseName} from '../../system/paths.js'
import type {FolderStep, Step} from './step.js'

const MOST_RECENT = 32
/** An index of this many names would take long to make again, so it is kept. */
const MANY_NAMES = 200

type Index = Map<string, Step[]>

const keyOf = (target: string): string => foldName(baseName(target))

function addTo(index: Index, step: Step): void {
  const key = keyOf(step.target)
  if (!index.get(key)?.push(step)) index.set(key, [step])
}

/** For a question that is seldom asked. */
export function isPlannedIn(folder: FolderStep, target: string): boolean {
  let step = folder.lastInside
  while (step && keyOf(step.target) !== keyOf(target)) step = step.earlierInFolder
  return step !== undefined
}

/**
 * Finds what is planned in a folder by name. Each folder's steps form a chain, and only the folders that were asked about
 * lately have an index, as one for each would take more memory than the steps do.
 */
export class PlannedNames {
  readonly #large = new Map<FolderStep, Index>()
  /** Not a Map, which would keep what is deleted from it until the next full collection. */
  readonly #recent: {folder: FolderStep; index: Index}[] = []

  /** The steps in this folder whose names fold to the same as the target's, in the order in which they were planned. */
  alike(folder: FolderStep, target: string): readonly Step[] {
    return this.#indexOf(folder).get(keyOf(target)) ?? []
  }

  add(folder: FolderStep, step: Step): void {
    addTo(this.#indexOf(folder), step)
    step.earlierInFolder = folder.lastInside
    folder.lastInside = step
  }

  #indexOf(folder: FolderStep): Index {
    const known = this.#recent.findLast((each) => each.folder === folder)?.index ?? this.#large.get(folder)
    if (known) return known
    const steps: Step[] = []
    for (let step = folder.lastInside; step; step = step.earlierInFolder) steps.push(step)
    const index: Index = new Map()
    for (const step of steps.reverse()) addTo(index, step)
    const oldest = this.#recent.push({folder, index}) > MOST_RECENT ? this.#recent.shift() : undefined
    if (oldest && oldest.index.size >= MANY_NAMES) this.#large.set(oldest.folder, oldest.index)
    return index
  }
}
