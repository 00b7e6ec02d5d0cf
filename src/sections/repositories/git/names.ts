// What git may be given as a name. Names come out of a backup, which others may have altered.
import {isSafeRelativePath} from '../../../system/paths.js'

/** The rules of git-check-ref-format(1), and nothing that could be taken for an option. */
export function isSafeName(name: string): boolean {
  const hasControl = [...name].some((character) => character <= ' ' || character === '\x7f')
  return !hasControl && isSafeRelativePath(name) && !/^-|[~^:?*[\\]|\.\.|@\{|(^|\/)\.|\.lock(\/|$)|\.$/.test(name)
}
