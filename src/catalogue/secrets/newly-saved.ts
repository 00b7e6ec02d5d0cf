// The secrets that an edit would newly send to a plain label.

import {isWithin} from '../../system/paths.js'
import {knownPaths, scriptsAround} from '../known-paths.js'
import {findSecrets} from './in-files.js'

/** `before` and `after` are the files that the label saves in `folder`. A tool's folder of secrets or scripts counts as one. */
export async function newSecrets(
  folder: string,
  before: readonly string[],
  after: readonly string[],
  signal?: AbortSignal,
): Promise<string[]> {
  const saved = new Set(before)
  const files = after.filter((file) => !saved.has(file))
  const unfit = knownPaths().flatMap(({fitForPlain, path}) => (fitForPlain ? [] : path))
  const known = [...new Set([...unfit, ...files.flatMap((file) => scriptsAround(file) ?? [])])]
    .filter((path) => path !== folder && isWithin(folder, path))
    .filter((path) => files.some((file) => isWithin(path, file)) && !before.some((file) => isWithin(path, file)))
  const others = files.filter((file) => !known.some((path) => isWithin(path, file)))
  return [...known, ...(await findSecrets(others, signal)).map(({path}) => path)]
}
