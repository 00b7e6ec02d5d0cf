import {comparePaths, type Entry, type Origin} from '../../../manifest/entry.js'
import {findByPath} from '../../../manifest/search.js'
import {sourcePathOf} from '../../../mappings/roots.js'
import type {Found} from '../../../sections/source.js'
import {realPath} from '../../../system/disk.js'
import {UsageError} from '../../../system/errors.js'
import type {Notify} from '../../../system/notice.js'
import {ancestorsOf} from '../../../system/paths.js'

type Claim = Pick<Entry, 'origin' | 'path'>

export function twoSourcesError(a: Claim, b: Claim): UsageError {
  return new UsageError(
    `Two sources would be stored at ${a.path}: ${sourcePathOf(a)} and ${sourcePathOf(b)}. This label was not backed up.`,
    ['Give one of them another `to`, or exclude one.'],
    'TWO_SOURCES',
  )
}

export function isSameSource(a: Claim, b: Claim): boolean {
  const [first, second] = [sourcePathOf(a), sourcePathOf(b)]
  return first === second || realPath(first) === realPath(second)
}

const isGenerated = (found: Found): boolean => found.type === 'file' && found.kind === 'generated'

/** Of two finds for one stored path, the one to keep. `first` comes from the earlier section or mapping. */
function better(first: Found, second: Found, notify: Notify): Found {
  if (first.type === 'directory' && second.type === 'directory')
    return first.implied && !second.implied ? second : first
  if (!isSameSource(first, second)) throw twoSourcesError(first, second)
  if (isGenerated(first) !== isGenerated(second)) {
    notify({
      level: 'note',
      path: sourcePathOf(first),
      message: 'this file is stored in place of the generated one of that name',
    })
    return isGenerated(first) ? second : first
  }
  // One mapping met a link that another follows: the content is worth more than the link.
  return first.type === 'symlink' && second.type !== 'symlink' ? second : first
}

/** Sorts what was found, in place, and leaves one find for each stored path. */
export function withOneSourceEach(found: Found[], origins: readonly Origin[], notify: Notify): Found[] {
  found.sort(comparePaths)
  let length = 0
  for (const each of found) {
    const last = length === 0 ? undefined : (found[length - 1] as Found)
    if (last?.path === each.path) found[length - 1] = better(last, each, notify)
    else found[length++] = each
  }
  found.length = length
  for (const origin of origins) {
    for (const path of ancestorsOf(origin.to)) {
      const inTheWay = findByPath(found, path)
      if (inTheWay && inTheWay.type !== 'directory') throw twoSourcesError(inTheWay, {origin, path})
    }
  }
  return found
}
