// The manifest's record of the rebuildable folders that a backup left out, by which a restore says what to rebuild.

import fs from 'node:fs'
import {dirname} from 'node:path'
import {rebuildAdviceOf} from '../../../catalogue/rebuildable.js'
import {isFromThisMachine} from '../../../ledger/ledger.js'
import {comparePaths, type Entry, type LeftOut, type Manifest, MOST_LEFT_OUT} from '../../../manifest/entry.js'
import {sourcePathOf} from '../../../mappings/roots.js'
import {osPath} from '../../../system/names.js'
import {withoutTilde, withTilde} from '../../../system/paths.js'

const exists = (path: string): boolean => fs.existsSync(osPath(path))
const depthOf = ({path}: LeftOut): number => path.split('/').length

/**
 * `kinds` is what this walk left out, by absolute path. An earlier machine's folder stays on record until it exists
 * here or its parent is gone; a parent that is among the `inherited` entries has only not been restored yet.
 */
export function recordLeftOut(
  kinds: ReadonlyMap<string, string>,
  base: Manifest | undefined,
  inherited: readonly Entry[],
  walkedAll: boolean,
): LeftOut[] {
  const records = new Map<string, LeftOut>()
  const earlier = base?.header.rebuildable ?? []
  const toCome = new Set(earlier.length > 0 ? inherited.filter(({type}) => type === 'directory').map(sourcePathOf) : [])
  const isMoving = base !== undefined && !isFromThisMachine(base)
  for (const {path, kind, inherited: wasInherited} of earlier) {
    const place = withoutTilde(path)
    if (exists(place)) {
      if (!walkedAll) records.set(path, {path, kind})
    } else if ((isMoving || wasInherited) && (exists(dirname(place)) || toCome.has(dirname(place))))
      records.set(path, {path, kind, inherited: true})
  }
  // A cache needs no advice, and would make the manifest change as it comes and goes.
  for (const [place, kind] of kinds)
    if (rebuildAdviceOf(kind) !== undefined) records.set(withTilde(place), {path: withTilde(place), kind})
  return [...records.values()].sort((a, b) => depthOf(a) - depthOf(b) || comparePaths(a, b)).slice(0, MOST_LEFT_OUT)
}
