import type {Stats} from 'node:fs'
import {join} from 'node:path'
import {placesOf} from '../../catalogue/home-places.js'
import {lstatIfPresent, realPath} from '../../system/disk.js'
import {settledFolderStampOf} from '../../system/folder-times.js'
import {packageRoot} from '../../system/package-root.js'
import {homeDirectory} from '../../system/paths.js'
import {combineStamps, NO_STAMP, stampOf} from '../../system/stamp.js'
import {stateKey} from '../../system/state.js'
import type {ConfiguredRule} from '../../walker/compile-rules.js'
import type {Rule, WalkItem} from '../../walker/rule.js'

/** Another release may judge the same names differently. */
function stampOfProgram(): number {
  const stats = lstatIfPresent(join(packageRoot, 'dist/cli.cjs'))
  return stats ? stampOf(stats) : NO_STAMP
}

/** Gives one walk's folders the stamps by which a later walk under the same rules may stay out of them. */
export class FolderStamps {
  /** The stamp of all that the verdicts depend on, other than the items themselves. */
  readonly ofRules: number
  readonly #tests: NonNullable<ConfiguredRule['isSteady']>[]

  /** `settings` is all that the config says of the walk. */
  constructor(from: string, rules: readonly Rule[], settings: unknown) {
    const places = [from, homeDirectory()].flatMap((path) => [path, realPath(path)])
    const machine = [['$CONFIG', '$DATA', '$CACHE'].map(placesOf), process.getuid?.(), stampOfProgram()]
    this.ofRules = Number.parseInt(stateKey(JSON.stringify([settings, places, machine])).slice(0, 13), 16)
    this.#tests = rules.flatMap((rule: Partial<ConfiguredRule>) => rule.isSteady ?? [])
  }

  /** Whether the verdict on this item must stay the same for as long as the stamps do. */
  isSteady(item: WalkItem, isTaken: boolean): boolean {
    return this.#tests.length === 0 || this.#tests.every((test) => test(item, isTaken))
  }

  /** `stats` must be from before the folder is listed. */
  of(folder: string, stats: Stats): number {
    const stamp = settledFolderStampOf(folder, stats)
    return stamp === NO_STAMP ? NO_STAMP : combineStamps(stamp, this.ofRules)
  }
}
