import {TreeFile} from '../../../sections/shared/tree-file.js'
import type {Found} from '../../../sections/source.js'
import {canReadAttributes} from '../../../system/attributes.js'
import {canRunAside, runAside, withAsideThread} from '../../../system/threads.js'
import {attributeScoutTask} from './attribute-scout-task.js'

/** With fewer files than this, asking as each is read takes less time than starting a worker. */
const LEAST_FILES = 2000
const BATCH_FILES = 500

/**
 * Asking each file for its attributes would add a tenth to a first backup. The walk leaves a core idle, so a worker
 * follows it and finds out which files have none.
 */
export class AttributeScout {
  #waiting: TreeFile[] = []
  readonly #doubtful = new Set<Found>()
  readonly #batches: Promise<void>[] = []
  #release: (() => void) | undefined

  /** Undefined where it cannot help. */
  static start(): AttributeScout | undefined {
    return canRunAside() && canReadAttributes() ? new AttributeScout() : undefined
  }

  add(found: Found): void {
    if (!(found instanceof TreeFile)) return
    if (this.#waiting.push(found) < (this.#release ? BATCH_FILES : LEAST_FILES)) return
    if (!this.#release) {
      const released = new Promise<void>((resolve) => {
        this.#release = resolve
      })
      withAsideThread(() => released).catch(() => {})
    }
    const files = this.#waiting
    this.#waiting = []
    const doubt = (indexes: Iterable<number>): void => {
      for (const index of indexes) this.#doubtful.add(files[index] as TreeFile)
    }
    const paths = files.map(({source}) => source).join('\0')
    this.#batches.push(runAside(attributeScoutTask, paths).then(doubt, () => doubt(files.keys())))
  }

  async finish(): Promise<void> {
    for (const file of this.#waiting.splice(0)) this.#doubtful.add(file)
    await Promise.all(this.#batches.splice(0))
    this.#release?.()
  }

  /** Whether it was seen to have no attributes, after the walk took its stamp. */
  isBare(found: Found): boolean {
    return found instanceof TreeFile && !this.#doubtful.has(found)
  }
}
