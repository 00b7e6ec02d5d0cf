import {firstFew} from '../../sections/finding.js'
import type {Notify} from '../../system/notice.js'
import {withTilde} from '../../system/paths.js'

/** Gathers what could not be kept of many files, so that each cause is said once. */
export class Shortfalls {
  readonly #causes = new Map<string, {fix: string | undefined; paths: Set<string>}>()

  /** `cause` is a clause that the paths can follow. */
  add(cause: string, path: string, fix?: string): void {
    const known = this.#causes.get(cause) ?? {fix, paths: new Set<string>()}
    this.#causes.set(cause, known)
    known.paths.add(path)
  }

  report(notify: Notify): void {
    for (const [cause, {fix, paths: all}] of this.#causes) {
      const paths = [...all].sort()
      notify({level: 'warning', message: `${cause}: ${firstFew(paths.map((path) => withTilde(path)))}`, paths, fix})
    }
    this.#causes.clear()
  }
}
