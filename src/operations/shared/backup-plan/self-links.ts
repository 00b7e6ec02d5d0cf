import type {Label} from '../../../config/types.js'
import {localPathOf} from '../../../destinations/address.js'
import {keyOf} from '../../../ledger/versions.js'
import type {Manifest, Origin} from '../../../manifest/entry.js'
import type {Found} from '../../../sections/source.js'
import {realPath} from '../../../system/disk.js'
import type {Notice} from '../../../system/notice.js'
import {isWithin} from '../../../system/paths.js'
import type {Gathered} from '../gather.js'
import {sourceOf} from './pending-file.js'

/**
 * Takes out of `gathered` each link that has replaced a saved file or folder and leads into the label's own backup.
 * The copies there are then the only ones, and storing the link would retire them.
 */
export function holdSelfLinks(
  label: Label,
  manifest: Manifest,
  gathered: Gathered,
  report: (origin: Origin, notice: Notice) => void,
): void {
  const destination = localPathOf(label.destination)
  const links = gathered.found.filter((find) => find.type === 'symlink')
  if (destination === undefined || links.length === 0) return
  const top = realPath(destination)
  const inward = links.filter(({source}) => isWithin(top, realPath(source)))
  const saved = new Set(inward.length === 0 ? [] : manifest.entries.filter(({type}) => type !== 'symlink').map(keyOf))
  const refused = new Set<Found>(inward.filter((link) => saved.has(keyOf(link))))
  if (refused.size === 0) return
  gathered.found = gathered.found.filter((find) => !refused.has(find))
  for (const link of refused) {
    gathered.kept.push(link)
    report(link.origin, {
      level: 'problem',
      path: sourceOf(link),
      message: 'not saved: it is now a link into its own backup, which holds the only copy and stays as it is',
      fix: 'To put the real thing back in its place: computer-refresh restore',
    })
  }
}
