import {realPath, statIfPresent} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'
import type {Notify} from '../../../system/notice.js'
import type {JournalChange} from './changes.js'
import type {Journal} from './read.js'

/**
 * Names the links that stay: those that a restore made and `--install` then brought to life, such as
 * pipx's in ~/.local/bin. A package is of no use without them. Gives each with where it leads.
 */
export function sparePackageLinks({batches, steps}: Journal, notify: Notify): Map<JournalChange, string> {
  const packages = steps.flatMap(({names, remembered}) => (remembered === undefined ? names : []))
  const changes = packages.length === 0 ? [] : batches.flat()
  const restored = new Set(changes.map(({target}) => target))
  const links = new Map<JournalChange, string>()
  for (const change of changes.filter(({before, after}) => !before && after?.type === 'symlink')) {
    const real = ifAble(() => (statIfPresent(change.target)?.isFile() ? realPath(change.target) : undefined))
    if (real && !restored.has(real) && packages.some((name) => real.includes(`/${name}/`))) links.set(change, real)
  }
  for (const {target: path} of links.keys())
    notify({level: 'note', path, message: 'kept, as it belongs to a package that stays'})
  return links
}
