import {realPath, statIfPresent} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import type {Notify} from '../../../system/notice.js'
import {PathList} from '../../../system/path-list.js'
import {changesIn, changesWhere} from './change-line.js'
import type {Journal} from './read.js'

interface PackageLink {
  target: string
  leadsTo: string
}

/**
 * Names the links that stay: those that a restore made and `--install` then brought to life, such as
 * pipx's in ~/.local/bin. A package is of no use without them. Gives each by the position of its change.
 */
export function sparePackageLinks({batches, steps}: Journal, notify: Notify): Map<number, PackageLink> {
  const packages = steps.flatMap(({names, remembered}) => (remembered === undefined ? names : []))
  const lines = packages.length === 0 ? [] : batches.flat()
  const restored = new PathList()
  for (const {target} of changesIn(lines)) restored.push(target)
  const links = new Map<number, PackageLink>()
  for (const {target, position} of changesWhere(lines, ({before, after}) => !before && after?.type === 'symlink')) {
    const leadsTo = ifAble(() => (statIfPresent(target)?.isFile() ? realPath(target) : undefined))
    if (leadsTo && !restored.includes(leadsTo) && packages.some((name) => leadsTo.includes(`/${name}/`)))
      links.set(position, {target, leadsTo})
  }
  for (const {target: path} of links.values())
    notify({level: 'note', path, message: 'kept, as it belongs to a package that stays'})
  return links
}
