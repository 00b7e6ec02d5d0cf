import {isNeverPlain} from '../../catalogue/known-paths.js'
import {secretIn} from '../../catalogue/secrets/in-files.js'
import {lstatIfPresent} from '../../system/disk.js'
import {compileRules} from '../../walker/compile-rules.js'
import {traverse} from '../../walker/traverse.js'

/** Enough for any settings folder, and for a photo library to show as large, within a second or so. */
const MOST_ITEMS = 20_000

export interface Contents {
  isFolder: boolean
  links: string[]
  /** What is not fit for a plain copy: files that seem to hold a secret, and what is private by its name. */
  unfit: {path: string; isSecret: boolean}[]
  bytes: number
  /** The walk stopped early. */
  isLarger: boolean
}

interface Look {
  /** Globs, relative to the path. */
  without?: readonly string[]
  /** Whether to search for what is `unfit`. */
  forPlainCopy?: boolean
  signal?: AbortSignal
}

/** What a mapping would save of this real path. */
export async function lookInside(path: string, {without = [], forPlainCopy, signal}: Look): Promise<Contents> {
  const stats = lstatIfPresent(path)
  const contents: Contents = {isFolder: stats?.isDirectory() ?? false, links: [], unfit: [], bytes: 0, isLarger: false}
  const takeFile = (file: string, size: number): void => {
    if (forPlainCopy && secretIn(file)) contents.unfit.push({path: file, isSecret: true})
    else contents.bytes += size
  }
  if (stats?.isFile()) takeFile(path, stats.size)
  if (!contents.isFolder) return contents

  const tests = [{rebuildable: true}, ...without.map((glob) => ({glob: `/${glob}`}))]
  const rules = await compileRules(
    tests.map((test) => ({line: 0, ...test, action: 'exclude'})),
    path,
  )
  let count = 0
  await traverse(
    path,
    {rules, signal},
    {
      visit(item) {
        contents.isLarger = ++count > MOST_ITEMS
        if (contents.isLarger) return false
        if (forPlainCopy && isNeverPlain(item.name)) {
          contents.unfit.push({path: item.path, isSecret: false})
          return false
        }
        if (item.type === 'symlink') contents.links.push(item.path)
        if (item.type === 'file') takeFile(item.path, item.stats.size)
        return true
      },
      // The backup names what it cannot read.
      obstacle() {},
    },
  )
  return contents
}
