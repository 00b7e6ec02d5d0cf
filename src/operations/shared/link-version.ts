import type {Version} from '../../ledger/rule.js'
import {versionOfLink} from '../../ledger/versions.js'
import type {Entry} from '../../manifest/entry.js'
import {moveToThisHome} from '../../mappings/homes.js'
import {childPath, homeDirectory, pathBelow} from '../../system/paths.js'

/** A restore points a link into an old home at this one. It is then still the backup's version, or the ledger's. */
export function versionOfLinkHere(
  target: string,
  {entry, known}: {entry?: Entry; known: Version},
  oldHomes: readonly string[],
): string {
  if (entry?.type === 'symlink' && moveToThisHome(entry.target, oldHomes) === target) return versionOfLink(entry.target)
  const below = pathBelow(homeDirectory(), target)
  const earlier = below === undefined ? [] : oldHomes.map((home) => versionOfLink(childPath(home, below)))
  return earlier.find((version) => version === known) ?? versionOfLink(target)
}
