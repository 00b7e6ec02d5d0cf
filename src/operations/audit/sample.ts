import {firstFew} from '../../sections/finding.js'
import {withTilde} from '../../system/paths.js'

const NAMED = 2

/** Counts paths, and keeps only those that a message will name. */
export class Sample {
  count = 0
  readonly #first: string[] = []

  add(path: string): void {
    if (this.count++ < NAMED) this.#first.push(withTilde(path))
  }

  get words(): string {
    return firstFew(this.#first, NAMED, this.count)
  }
}
