// An operand that matches nothing may have been meant as something else, such as the place to restore to.
import {resolve} from 'node:path'
import type {Entry} from '../../manifest/entry.js'
import {sourcePathOf} from '../../mappings/roots.js'
import type {RestoreWish} from '../../sections/section.js'
import type {Notice} from '../../system/notice.js'
import {baseName, withoutTilde, withTilde} from '../../system/paths.js'
import {isFolder} from '../../system/places.js'
import {shellPath} from '../../system/shell-words.js'
import {remarksOn} from '../../system/slips.js'
import {EntryGlobs} from '../shared/entry-globs.js'

const SEE =
  'See what there is with `computer-refresh search`. App-config files need --app-config; listings and package lists need --to.'

export function unmatchedNotice(glob: string, fix = SEE): Notice {
  return {level: 'problem', message: `nothing to restore matches ${glob}`, fix}
}

async function adviceOn(glob: string, entries: readonly Entry[], mayBeTarget: boolean): Promise<string> {
  const [remark] = remarksOn(glob.replace(/\\(?! )/g, ''))
  if (remark) return remark
  if (/,(?![^{]*\})/.test(glob)) return 'It is read as one name. Put spaces between names, and no commas.'
  const {hiddenDifference, nearestName} = await import('../../system/nearest.js')
  const byName = new Map(entries.map((entry) => [baseName(entry.path), entry]))
  const name = nearestName(baseName(glob), byName.keys())
  const near = name === undefined ? undefined : byName.get(name)
  const difference = name === undefined || name === baseName(glob) ? '' : hiddenDifference(baseName(glob), name)
  const nearest = near ? `The nearest in the backup is ${withTilde(sourcePathOf(near))}${difference}.` : SEE
  const isPlace = mayBeTarget && (isFolder(glob) || /^(\.{0,2}\/)[^*?]*$/.test(glob))
  return isPlace
    ? `${nearest} To restore into that folder, write: --to ${shellPath(resolve(withoutTilde(glob)))}`
    : nearest
}

/** A problem for each glob that matches nothing in these backups. If there is one, nothing may be restored. */
export async function unmatchedGlobs(backups: readonly (readonly Entry[])[], wish: RestoreWish): Promise<Notice[]> {
  const given = wish.globs ?? []
  const unmatched = given.filter((glob) => {
    const globs = new EntryGlobs([glob])
    return !backups.some((entries) => entries.some((entry) => globs.matches(entry)))
  })
  const notices: Notice[] = []
  for (const glob of unmatched) {
    const mayBeTarget = wish.to === undefined && given.length > 1 && glob === given.at(-1)
    const {message, ...notice} = unmatchedNotice(glob, await adviceOn(glob, backups.flat(), mayBeTarget))
    notices.push({...notice, message: given.length > 1 ? `${message}, so nothing was restored` : message})
  }
  return notices
}
