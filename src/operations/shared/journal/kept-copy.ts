// Noting what a kept copy is, and telling later whether it still is.
import {lstatIfPresent, namesIn} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import {hashFiles} from '../../../system/hash-files.js'
import type {KeptFacts} from './changes.js'
import {treeDigest} from './tree-digest.js'

/** Undefined for each that is absent. What cannot be read has no digest. */
export async function factsOf(paths: readonly string[], signal?: AbortSignal): Promise<(KeptFacts | undefined)[]> {
  const files: (KeptFacts & {source: string})[] = []
  const facts = paths.map((source): KeptFacts | undefined => {
    const stats = lstatIfPresent(source)
    if (stats?.isDirectory())
      return {size: ifAble(() => namesIn(source).length) ?? 0, digest: ifAble(() => treeDigest(source))}
    if (!stats?.isFile()) return stats && {size: 0}
    files.push({source, size: stats.size})
    return files.at(-1)
  })
  for (const [index, read] of (await hashFiles(files, {signal})).entries())
    if ('sha256' in read) (files[index] as KeptFacts).digest = read.sha256
  return facts.map((each) => each && {size: each.size, digest: each.digest})
}

export function isSameCopy(a: KeptFacts, b: KeptFacts): boolean {
  return a.size === b.size && (a.digest === b.digest || a.digest === undefined || b.digest === undefined)
}
