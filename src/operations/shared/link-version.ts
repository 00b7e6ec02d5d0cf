import type {Version} from '../../ledger/rule.js'
import {versionOfLink, withAttributes} from '../../ledger/versions.js'
import type {Entry} from '../../manifest/entry.js'
import {pathsOfHome} from '../../mappings/home-spellings.js'
import {moveToThisHome} from '../../mappings/homes.js'
import type {Attributes} from '../../system/attribute-set.js'
import {childPath, homeDirectory, pathBelow} from '../../system/paths.js'

/** A restore points a link into an old home at this one. It is then still the backup's version, or the ledger's. */
export function versionOfLinkHere(
  target: string,
  {entry, known, attributes}: {entry?: Entry; known: Version; attributes: Attributes},
  oldHomes: readonly string[],
): string {
  const versionOf = (to: string): string => withAttributes(versionOfLink(to), attributes)
  if (entry?.type === 'symlink' && moveToThisHome(entry.target, oldHomes) === target) return versionOf(entry.target)
  const below = pathBelow(homeDirectory(), target)
  const earlier =
    below === undefined ? [] : oldHomes.flatMap(pathsOfHome).map((home) => versionOf(childPath(home, below)))
  return earlier.find((version) => version === known) ?? versionOf(target)
}
