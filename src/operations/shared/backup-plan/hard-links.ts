import type {Unheld} from '../../../ledger/unheld.js'
import type {Entry} from '../../../manifest/entry.js'
import {findByPath} from '../../../manifest/search.js'
import type {Found, FoundFile} from '../../../sections/source.js'
import {randomId} from '../../../system/ids.js'
import {sourceOf} from './pending-file.js'

/**
 * Gives the names of each file one `hardLink` token. A file keeps its token for as long as no other has a better claim,
 * so only a name that has left or joined it has changed, and a name that was restored alone is still linked in the backup.
 */
export function markHardLinks(found: readonly Found[], olds: readonly Entry[], unheld: Unheld): void {
  const namesByInode = new Map<string, FoundFile[]>()
  for (const each of found) {
    if (each.type !== 'file' || each.inode === undefined) continue
    if (!namesByInode.get(each.inode)?.push(each)) namesByInode.set(each.inode, [each])
  }
  const claims: {token: string; names: FoundFile[]}[] = []
  for (const old of olds) {
    if (old.type !== 'file' || old.hardLink === undefined) continue
    const file = findByPath(found, old.path)
    if (file?.type === 'file') claims.push({token: old.hardLink, names: namesByInode.get(file.inode ?? '') ?? [file]})
  }
  const taken = new Set<string>()
  const give = (names: readonly FoundFile[], token: string): void => {
    for (const name of names) name.hardLink = token
  }
  // Where a restore could not make the link, the copy that it made instead still counts as one.
  const standsForLink = (name: FoundFile): boolean => !unheld.isEmpty && unheld.at(sourceOf(name))?.unlinked === true
  for (const {token, names} of claims.sort((a, b) => b.names.length - a.names.length)) {
    if (names[0]?.hardLink !== undefined) continue
    if (names.every(standsForLink)) give(names, token)
    else if (!taken.has(token)) {
      give(names, token)
      taken.add(token)
    }
  }
  for (const names of namesByInode.values()) if (names.length > 1 && !names[0]?.hardLink) give(names, randomId())
}
