import {ancestorsOf} from '../../system/paths.js'
import {PREVIOUS_FOLDER} from '../mirror/layout.js'
import {
  expiredIn,
  parsePreviousIndex,
  previousIndexOf,
  previousIndexText,
  type RetiredAt,
  roomInPrevious,
} from '../mirror/previous-index.js'
import type {Remote} from '../rclone/remote.js'
import {inLanes} from './lanes.js'
import type {RemoteLock} from './lock.js'
import {textAt} from './manifests.js'
import {refuseLinks, Tree, unlistedAt} from './tree.js'

async function readIndex(remote: Remote, label: string): Promise<RetiredAt> {
  return parsePreviousIndex(await textAt(remote, previousIndexOf(label)))
}

function writeIndex(remote: Remote, label: string, times: RetiredAt): Promise<void> {
  const index = previousIndexOf(label)
  return times.size === 0 ? remote.remove(index) : remote.writeWhole(index, previousIndexText(times))
}

/** Removes those of these folders that are empty, or hold only others of them. */
export async function removeEmptyFolders(remote: Remote, folders: readonly string[]): Promise<void> {
  if (!(await remote.traits()).hasFolders) return
  const byDepth: string[][] = []
  for (const folder of new Set(folders)) {
    const depth = ancestorsOf(folder).length
    byDepth[depth] ??= []
    byDepth[depth].push(folder)
  }
  for (const level of byDepth.reverse()) await inLanes(level ?? [], (folder) => remote.removeIfEmpty(folder))
}

/** Moves these copies out of the mirror. Safe to repeat after a kill. */
export async function retire(
  remote: Remote,
  lock: RemoteLock,
  label: string,
  places: readonly string[],
): Promise<void> {
  if (places.length === 0) return
  const [previous, times] = await Promise.all([Tree.below(remote, PREVIOUS_FOLDER), readIndex(remote, label)])
  const isFree = (kept: string): boolean =>
    !previous.at(kept)?.isFolder && !ancestorsOf(kept).some((folder) => previous.fileAt(folder))
  const moves = places.map((place) => ({place, kept: roomInPrevious(place, isFree)}))
  for (const {kept} of moves) times.set(kept, Date.now())
  await writeIndex(remote, label, times)
  await inLanes(moves, async ({place, kept}) => {
    const target = `${PREVIOUS_FOLDER}/${kept}`
    await refuseLinks(remote, (await unlistedAt(remote, target)) ? target : (ancestorsOf(target).at(-1) as string))
    await lock.assertFresh()
    await remote.move(place, target)
  })
}

export async function hasExpired(remote: Remote, label: string, keepDays: number): Promise<boolean> {
  return expiredIn(await readIndex(remote, label), keepDays).length > 0
}

export async function expire(remote: Remote, label: string, keepDays: number): Promise<void> {
  const times = await readIndex(remote, label)
  const expired = expiredIn(times, keepDays)
  if (expired.length === 0) return
  const previous = await Tree.below(remote, PREVIOUS_FOLDER)
  const paths = expired.flatMap((kept) => previous.fileAt(kept)?.path ?? [])
  await inLanes(paths, (path) => remote.remove(path))
  await removeEmptyFolders(remote, paths.flatMap(ancestorsOf))
  for (const kept of expired) times.delete(kept)
  await writeIndex(remote, label, times)
}
