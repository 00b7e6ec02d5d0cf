// A sync service that meets two files of one name keeps both, and renames one. The vault does not read such a copy.
import {countOf} from '../../../system/quantities.js'
import type {VaultLocation} from './location.js'
import {copiedObjectOf, originalOf} from './names.js'

interface Conflict {
  /** The vault lacks the objects that these are copies of. */
  isOnlyCopy: boolean
  message: string
  fix: string
}

/** As of the location's last listing. */
export function conflictsIn(location: VaultLocation): Conflict[] {
  const paths = [...location.listing.keys(), ...location.store.otherFiles].sort()
  const copies = paths.flatMap((path) => {
    const object = copiedObjectOf(path)
    return object === undefined ? [] : {path, object, isOnlyCopy: !location.has(originalOf(object))}
  })
  return [true, false].flatMap((isOnlyCopy) => {
    const alike = copies.filter((copy) => copy.isOnlyCopy === isOnlyCopy)
    if (!alike[0]) return []
    const {path, object} = alike[0]
    const count = countOf(alike.length, 'conflicted copy', 'conflicted copies')
    const message = `a sync service has left ${count} in ${location.name}, such as "${path}"`
    if (isOnlyCopy) {
      return {
        isOnlyCopy,
        message: `${message}; the vault lacks the original, so files may be stranded there`,
        fix: `Give each its own name back (for this one, ${object}), then run this again.`,
      }
    }
    return {
      isOnlyCopy,
      message: `${message}; the original is there too, and is the one that is used`,
      fix: 'Move each copy out of the vault. Keep a copy of key.age: it may open a vault that another machine started here.',
    }
  })
}
