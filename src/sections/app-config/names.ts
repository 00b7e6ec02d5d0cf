import {nameMatcher} from '../../walker/globs.js'

/** Version 0.1 gave these names to `find` through a shell, so a glob needed quotes or a backslash of its own. */
const asShellReadsIt = (glob: string): string =>
  /^(["']).+\1$/.test(glob) ? glob.slice(1, -1) : glob.replace(/\\(?=[*?])/g, '')

/** For the names under `files` and `directories`. Each matches as it was typed, and as version 0.1 meant it. */
export function pluckMatcher(globs: readonly string[]): (name: string) => boolean {
  return nameMatcher([...globs, ...globs.map(asShellReadsIt)])
}
