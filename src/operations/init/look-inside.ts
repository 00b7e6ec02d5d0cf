import {lstatIfPresent} from '../../system/disk.js'
import {compileRules} from '../../walker/compile-rules.js'
import {traverse} from '../../walker/traverse.js'

/** Left out of every label that `init` writes. */
export const LITTER = ['.DS_Store', 'node_modules', '__pycache__']

/** Enough for any settings folder, and for a photo library to show as large, within a second or so. */
const MOST_ITEMS = 20_000

export interface Contents {
  isFolder: boolean
  files: string[]
  links: string[]
  bytes: number
  /** The walk stopped early. */
  isLarger: boolean
}

/** What a mapping would save of this path, without the caches, which are globs relative to it. */
export async function lookInside(path: string, caches: readonly string[], signal?: AbortSignal): Promise<Contents> {
  const stats = lstatIfPresent(path)
  const contents: Contents = {isFolder: stats?.isDirectory() ?? false, files: [], links: [], bytes: 0, isLarger: false}
  if (stats?.isSymbolicLink()) return {...contents, links: [path]}
  if (!contents.isFolder) return {...contents, files: stats?.isFile() ? [path] : [], bytes: stats?.size ?? 0}

  const globs = [...LITTER, ...caches.map((glob) => `/${glob}`)]
  const rules = await compileRules(
    globs.map((glob) => ({line: 0, glob, action: 'exclude'})),
    path,
  )
  let count = 0
  await traverse(
    path,
    {rules, signal},
    {
      visit(item) {
        contents.isLarger = ++count > MOST_ITEMS
        if (item.type === 'symlink') contents.links.push(item.path)
        if (item.type === 'file' && !contents.isLarger) {
          contents.bytes += item.stats.size
          contents.files.push(item.path)
        }
        return !contents.isLarger
      },
      // The backup names what it cannot read.
      obstacle() {},
    },
  )
  return contents
}
