// When each of a label's replaced and deleted copies was retired. With this index, the copies keep their own times.
import {isJsonObject} from '../../manifest/format.js'
import {isSafeRelativePath} from '../../system/paths.js'
import {DAY_MS} from '../../system/quantities.js'
import {labelFolder, PREVIOUS_INDEX} from './layout.js'

/** Milliseconds since 1970, by path inside previous/. */
export type RetiredAt = Map<string, number>

export function previousIndexOf(label: string): string {
  return `${labelFolder(label)}/${PREVIOUS_INDEX}`
}

/** If it is absent or damaged, old versions are simply never expired. */
export function parsePreviousIndex(text: string | undefined): RetiredAt {
  try {
    const index: unknown = JSON.parse(text ?? '{}')
    const retired = isJsonObject(index) && index.version === 1 && isJsonObject(index.retired) ? index.retired : {}
    const isValid = (row: [string, unknown]): row is [string, number] =>
      isSafeRelativePath(row[0]) && typeof row[1] === 'number'
    return new Map(Object.entries(retired).filter(isValid))
  } catch {
    return new Map()
  }
}

export function previousIndexText(retiredAt: RetiredAt): string {
  return JSON.stringify({version: 1, retired: Object.fromEntries(retiredAt)})
}

export function expiredIn(retiredAt: RetiredAt, keepDays: number): string[] {
  const cutoff = Date.now() - keepDays * DAY_MS
  return [...retiredAt].filter(([, time]) => time <= cutoff).map(([kept]) => kept)
}

/** A path may have been a file once and a folder later; then the later one goes under `~2/`, and so on. */
export function roomInPrevious(place: string, isFree: (kept: string) => boolean): string {
  for (let attempt = 1; ; attempt++) {
    const kept = attempt === 1 ? place : `~${attempt}/${place}`
    if (isFree(kept)) return kept
  }
}
