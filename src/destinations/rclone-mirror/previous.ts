import {isJsonObject} from '../../manifest/format.js'
import {ancestorsOf, isSafeRelativePath} from '../../system/paths.js'
import {DAY_MS} from '../../system/quantities.js'
import {labelFolder, PREVIOUS_FOLDER, PREVIOUS_INDEX} from '../mirror/layout.js'
import type {Remote} from '../rclone/remote.js'
import {inLanes} from './lanes.js'
import type {RemoteLock} from './lock.js'
import {textAt} from './manifests.js'
import {refuseLinks, Tree, unlistedAt} from './tree.js'

const indexOf = (label: string): string => `${labelFolder(label)}/${PREVIOUS_INDEX}`

/** When each copy in previous/ was retired. */
async function readIndex(remote: Remote, label: string): Promise<Map<string, number>> {
  const text = await textAt(remote, indexOf(label))
  const times = new Map<string, number>()
  try {
    const {version, retired} = JSON.parse(text ?? '{}')
    for (const [kept, time] of Object.entries(version === 1 && isJsonObject(retired) ? retired : {})) {
      if (isSafeRelativePath(kept) && typeof time === 'number') times.set(kept, time)
    }
  } catch {}
  return times
}

function writeIndex(remote: Remote, label: string, times: Map<string, number>): Promise<void> {
  if (times.size === 0) return remote.remove(indexOf(label))
  return remote.writeWhole(indexOf(label), JSON.stringify({version: 1, retired: Object.fromEntries(times)}))
}

function expiredIn(times: Map<string, number>, keepDays: number): string[] {
  return [...times.keys()].filter((kept) => Date.now() - (times.get(kept) as number) >= keepDays * DAY_MS)
}

/** A path may have been a file once and a folder later; then the later one goes under `~2/`, and so on. */
function roomFor(place: string, previous: Tree): string {
  for (let attempt = 1; ; attempt++) {
    const kept = attempt === 1 ? place : `~${attempt}/${place}`
    if (!previous.at(kept)?.isFolder && !ancestorsOf(kept).some((folder) => previous.fileAt(folder))) return kept
  }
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
  const moves = places.map((place) => ({place, kept: roomFor(place, previous)}))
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
