import {dirname} from 'node:path'
import {eachEntryOf, entryAt} from '../manifest/folds.js'
import {isLink, lstatIfAble, realPath} from '../system/disk.js'
import type {PathList} from '../system/path-list.js'
import {baseName, childPath, isWithin, withoutTilde} from '../system/paths.js'
import {NO_STAMP} from '../system/stamp.js'
import {undoFirstReleaseRecords} from './first-release.js'
import {AGREED, allSeries, readLedgerFile, WITHDRAWN, writeLedgerFile} from './ledger-file.js'
import {afterMoves, forgetMovesOf, movedFolders} from './moved-folders.js'
import {keyOf, pathOfKey, UNKNOWN_VERSION} from './versions.js'

/** Gives the place of a ledger's key, with no links in its folders. */
function placeFinder(): (key: string) => string {
  const realFolders = new Map<string, string>()
  // One look for each folder: asking the system for each whole path takes minutes in a deep tree.
  const realFolder = (folder: string): string => {
    let real = folder === dirname(folder) ? folder : realFolders.get(folder)
    if (real === undefined) {
      real = childPath(realFolder(dirname(folder)), baseName(folder))
      if (isLink(folder)) real = realPath(real)
      realFolders.set(folder, real)
    }
    return real
  }
  return (key) => childPath(realFolder(dirname(pathOfKey(key))), baseName(pathOfKey(key)))
}

/**
 * Withdraws, in every series, the agreement on what an undo is about to take back. `paths` have no links in their
 * folders, and `trees` go with all that is in them.
 */
export function withdrawForUndo(restoreId: string, paths: PathList, trees: readonly string[]): void {
  undoFirstReleaseRecords(restoreId)
  const placeOf = placeFinder()
  const moves = movedFolders()
  const isTakenBack = (place: string): boolean => paths.includes(place) || trees.some((tree) => isWithin(tree, place))
  withdrawKeys((key) => [key, afterMoves(withoutTilde(key), moves)].map(placeOf).some(isTakenBack), restoreId)
  forgetMovesOf(restoreId)
}

/** The same by key, which also serves for what has no place. */
export function withdrawKeys(isTakenBack: (key: string) => boolean, restoreId?: string): void {
  for (const series of allSeries()) {
    const file = readLedgerFile(series)
    if (!file) continue
    const rows = file.rows()
    const withdrawn = [...file.others.keys()].filter(isTakenBack)
    for (const key of withdrawn) file.others.set(key, undefined)
    let [row, count] = [0, withdrawn.length]
    for (const entry of eachEntryOf(rows)) {
      if (isTakenBack(keyOf(entry))) {
        file.agreed[row] = WITHDRAWN
        file.stamps[row] = NO_STAMP
        count++
      }
      row++
    }
    const movedInto = file.movedInto?.restore === restoreId ? undefined : file.movedInto
    if (count > 0 || movedInto !== file.movedInto) writeLedgerFile(series, {...file, movedInto}, rows, true)
  }
}

/** An edit that the undo has put back is a change that was made here, as it was before the restore. */
export function agreeAfterUndo(restoreId: string, returned: PathList): void {
  const placeOf = placeFinder()
  const moves = movedFolders()
  for (const series of returned.length > 0 ? allSeries() : []) {
    const file = readLedgerFile(series)
    if (file?.editsTakenBack?.restore !== restoreId) continue
    const rows = file.rows()
    for (const row of file.editsTakenBack.rows) {
      const key = keyOf(entryAt(rows, row))
      if (!returned.includes(placeOf(afterMoves(withoutTilde(key), moves)))) continue
      file.agreed[row] = AGREED
      file.others.delete(key)
    }
    writeLedgerFile(series, file, rows, false)
  }
}

/**
 * What an undo has left, in these files and folders, is work that was done here. A restore must not take it for a new
 * machine's own file and replace it unasked. Yet the agreement stays withdrawn, so deleting it drops nothing from a backup.
 */
export function noteEditsLeft(left: readonly string[]): void {
  const placeOf = placeFinder()
  const moves = movedFolders()
  const places = new Set(left)
  const isLeft = (place: string): boolean => places.has(place) || (place !== dirname(place) && isLeft(dirname(place)))
  for (const series of left.length > 0 ? allSeries() : []) {
    const file = readLedgerFile(series)
    if (!file?.agreed.includes(WITHDRAWN)) continue
    const rows = file.rows()
    let row = 0
    for (const entry of eachEntryOf(rows)) {
      if (file.agreed[row++] !== WITHDRAWN || entry.type === 'directory') continue
      const place = placeOf(afterMoves(withoutTilde(keyOf(entry)), moves))
      if (isLeft(place) && lstatIfAble(place)) file.others.set(keyOf(entry), UNKNOWN_VERSION)
    }
    writeLedgerFile(series, file, rows, false)
  }
}
