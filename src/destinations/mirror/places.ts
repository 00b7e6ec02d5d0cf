import type {Entry, Manifest} from '../../manifest/entry.js'
import {RefreshError} from '../../system/errors.js'
import {childPath, pathBelow} from '../../system/paths.js'
import {type NameLimits, StandIns, storedPathOf} from '../stand-ins.js'
import {LINKS_SCRIPT, labelFolder, OWN_FOLDER} from './layout.js'

/** Names for a label's new content that disturb neither what stays of its own nor the other labels' files. */
export function freePlaces(limits: NameLimits, staying: readonly Entry[], others: readonly Manifest[]): StandIns {
  const places = new StandIns(limits)
  const reserve = (entry: Entry): void => places.reserve(entry.path, storedPathOf(entry), entry.type === 'directory')
  for (const entry of staying) if (entry.type !== 'symlink') reserve(entry)
  for (const entry of others.flatMap((other) => other.entries)) {
    if (entry.type === 'directory') reserve(entry)
    if (entry.type === 'file') places.block(storedPathOf(entry))
  }
  places.block(OWN_FOLDER)
  places.block(LINKS_SCRIPT)
  return places
}

function sourceOf({origin, path}: Entry): string {
  return childPath(origin.from, pathBelow(origin.to, path) ?? '')
}

/** Two labels may each save the same file, but one stored path cannot stand for two different things. */
export function refuseRivalSources(where: string, manifest: Manifest, others: ReadonlyMap<string, Manifest>): void {
  if (others.size === 0) return
  const own = new Map(manifest.entries.map((entry) => [entry.path, entry]))
  for (const [label, other] of others) {
    for (const theirs of other.entries) {
      const ours = own.get(theirs.path)
      if (!ours || ours.type === 'symlink' || theirs.type === 'symlink') continue
      if (ours.type === theirs.type && (ours.type === 'directory' || sourceOf(ours) === sourceOf(theirs))) continue
      throw new RefreshError(
        'TWO_SOURCES',
        `${ours.path} would hold ${sourceOf(ours)}, but in ${where} it already holds ${sourceOf(theirs)} for the label "${label}".`,
        [
          'Give one of them another `to`, or another destination.',
          `If "${label}" is this label's old name, rename ${labelFolder(label)} there to ${labelFolder(manifest.header.label)}.`,
        ],
      )
    }
  }
}
