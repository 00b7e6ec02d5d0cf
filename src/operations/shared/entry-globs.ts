import type {Entry} from '../../manifest/entry.js'
import {withChanges} from '../../manifest/file-row.js'
import {sourcePathOf} from '../../mappings/roots.js'
import {childPath, expandHome, homeDirectory, parentOf, pathBelow, withoutTilde} from '../../system/paths.js'
import {withoutSpacesInBraces} from '../../system/slips.js'
import {nameMatcher, pathMatcher} from '../../walker/globs.js'

/**
 * The globs of `restore` and `search`. One with no slash is a name at any depth. One with a slash is a stored path, a
 * path in the home or below the mapping's `from`, or an absolute one. A folder that matches comes whole.
 */
export class EntryGlobs {
  readonly #tests: {glob: string; matches(entry: Entry): boolean}[]
  readonly #used = new Set<string>()

  constructor(globs: readonly string[]) {
    this.#tests = globs.map((glob) => ({
      glob,
      matches: testOf(expandHome(glob).replace(/(?<=.)\/+$/, '')),
    }))
  }

  get isEmpty(): boolean {
    return this.#tests.length === 0
  }

  /** True for every entry if there are no globs. */
  matches(entry: Entry): boolean {
    if (this.isEmpty) return true
    const matching = this.#tests.filter((test) => test.matches(entry))
    for (const {glob} of matching) this.#used.add(glob)
    return matching.length > 0
  }

  /** Whether a glob picks the entry out, and does not merely match this absolute folder above it. */
  matchesBelow(folder: string, entry: Entry): boolean {
    if (this.isEmpty) return false
    const {origin} = entry
    const below = pathBelow(withoutTilde(origin.from), folder)
    const above: Entry =
      below === undefined
        ? withChanges(entry, {origin: {...origin, from: folder, to: ''}, path: ''})
        : withChanges(entry, {path: childPath(origin.to, below)})
    return this.#tests.some((test) => test.matches(entry) && !test.matches(above))
  }

  unused(): string[] {
    return this.#tests.map((test) => test.glob).filter((glob) => !this.#used.has(glob))
  }
}

function testOf(glob: string): (entry: Entry) => boolean {
  const home = homeDirectory()
  const spellings = [glob, withoutSpacesInBraces(glob)]
  const matchesPath = pathMatcher(spellings)
  const covers = (path: string | undefined): boolean =>
    path !== undefined && path !== '' && (matchesPath(path) || covers(parentOf(path)))
  if (glob.startsWith('/')) return (entry) => covers(sourcePathOf(entry))
  const inHome = (entry: Entry): string | undefined => pathBelow(home, sourcePathOf(entry))
  if (glob.includes('/'))
    return (entry) => covers(entry.path) || covers(pathBelow(entry.origin.to, entry.path)) || covers(inHome(entry))
  const matchesName = nameMatcher(spellings)
  return (entry) => entry.path.split('/').some(matchesName) || inHome(entry)?.split('/').some(matchesName) === true
}
