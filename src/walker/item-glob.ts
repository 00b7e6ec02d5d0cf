import {homeDirectory, pathBelow} from '../system/paths.js'
import {nameMatcher, pathMatcher} from './globs.js'
import type {WalkItem} from './rule.js'

const HOME_PREFIX = /^(~|\$HOME|\$\{HOME\})\//

function placeTest(glob: string, root: string): (item: WalkItem) => boolean {
  if (!glob.includes('/')) {
    const matches = nameMatcher([glob])
    return (item) => matches(item.name)
  }
  if (HOME_PREFIX.test(glob)) {
    const home = homeDirectory()
    const matches = pathMatcher([glob.replace(HOME_PREFIX, '')])
    return (item) => {
      const belowHome = pathBelow(home, item.path)
      return belowHome !== undefined && matches(belowHome)
    }
  }
  const writtenInFull = pathBelow(root, glob)
  const matches = pathMatcher([glob.replace(/^\/+/, ''), ...(writtenInFull ? [writtenInFull] : [])])
  return (item) => matches(item.relativePath)
}

/**
 * A glob as a rule means it. With no slash it is a base name at any depth; with one it starts at `root`, or at the
 * home directory after `~/`. A trailing slash only says that the item must be a directory.
 */
export function globTest(glob: string, root: string): (item: WalkItem) => boolean {
  const test = placeTest(glob.replace(/\/+$/, ''), root)
  return glob.endsWith('/') ? (item) => item.type === 'directory' && test(item) : test
}
