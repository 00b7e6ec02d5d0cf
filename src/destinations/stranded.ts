// Two histories of one label in a mirror or zip: a sync service or git has kept both machines' last backups.
import {type Entry, isFileEntry, LONGEST_LINEAGE, type Manifest, type ManifestHeader} from '../manifest/entry.js'
import {countOf} from '../system/quantities.js'

const MOST_NAMED = 5

/** Whether the latest backup was built on this one, so that what it lacks was changed or deleted on purpose. */
export function isAncestor(other: ManifestHeader, latest: ManifestHeader): boolean {
  const [token] = other.lineage ?? []
  const lineage = latest.lineage ?? []
  if (other.id === latest.id || (token !== undefined && lineage.includes(token))) return true
  if (token !== undefined && lineage.length > 0 && lineage.length < LONGEST_LINEAGE) return false
  // The lineage does not reach back that far.
  return other.machine.id === latest.machine.id && Date.parse(other.time) < Date.parse(latest.time)
}

/** The files and links of another history that the latest backup has nowhere. */
export function strandedIn(other: Manifest, latest: Manifest): Entry[] {
  const contents = new Set(latest.entries.filter(isFileEntry).map((entry) => entry.sha256))
  const links = new Map(
    latest.entries.flatMap((entry) => (entry.type === 'symlink' ? [[entry.path, entry.target]] : [])),
  )
  return other.entries.filter((entry) => {
    if (entry.type === 'symlink') return links.get(entry.path) !== entry.target
    return entry.type === 'file' && entry.kind !== 'generated' && !contents.has(entry.sha256)
  })
}

export function describeStranded(where: string, {machine, time}: ManifestHeader, stranded: readonly Entry[]): string {
  const named = stranded.slice(0, MOST_NAMED).map((entry) => entry.path)
  const more = stranded.length > MOST_NAMED ? `, and ${stranded.length - MOST_NAMED} more` : ''
  return `${where} holds a conflicting backup, made on ${machine.name} at ${time}, with ${countOf(stranded.length, 'file')} that the latest backup lacks or has in another version: ${named.join(', ')}${more}`
}
