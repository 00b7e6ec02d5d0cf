import {dirname, isAbsolute} from 'node:path'
import {HOME_PREFIX} from '../../config/path-values.js'
import type {Config} from '../../config/types.js'
import {baseName, homeDirectory, pathBelow} from '../../system/paths.js'
import {nameMatcher, pathMatcher} from '../../walker/globs.js'

/** Findings that are about a label, and so are ignored by name. */
export const LABEL_WORDS = ['same-disk', 'key']

function matcherOf(item: string, config: Config): (path: string) => boolean {
  const glob = item.replace(/(.)\/+$/, '$1')
  const inHome = HOME_PREFIX.test(glob)
  if (!inHome && !glob.includes('/')) {
    const matches = nameMatcher([glob])
    return (path) => matches(baseName(path))
  }
  const root = inHome ? homeDirectory() : isAbsolute(glob) ? '/' : dirname(config.file)
  const relative = glob.replace(HOME_PREFIX, '').replace(/^\//, '')
  const matches = relative === '' ? (below: string) => below === '' : pathMatcher([relative])
  return (path) => {
    const below = pathBelow(root, path)
    return below !== undefined && matches(below)
  }
}

/** The paths in the `audit.ignore` lists of all labels: they are decisions about the machine, wherever they stand. */
export class Ignored {
  readonly #matchers: ((path: string) => boolean)[]

  constructor(config: Config) {
    const items = config.labels.flatMap((label) => label.auditIgnore).filter((item) => !LABEL_WORDS.includes(item))
    this.#matchers = items.map((item) => matcherOf(item, config))
  }

  /** For a walk, which has asked about the folders above already. */
  matches(path: string): boolean {
    return this.#matchers.some((matches) => matches(path))
  }

  has(path: string): boolean {
    return this.matches(path) || (this.#matchers.length > 0 && dirname(path) !== path && this.has(dirname(path)))
  }
}
