import {lstatIfPresent} from '../../system/disk.js'
import {foldName} from '../../system/names.js'
import {childPath, parentOf, pathBelow} from '../../system/paths.js'
import {RealFolders} from '../../system/real-folders.js'
import type {Remote, RemoteItem} from '../rclone/remote.js'
import {inLanes} from './lanes.js'

const topOf = (place: string): string => place.split('/', 1)[0] as string

/** What lies in part of a remote, from a few listings instead of a request for each file. */
export class Tree {
  readonly #exact = new Map<string, RemoteItem>()
  readonly #respelled = new Map<string, RemoteItem>()

  private constructor(
    items: readonly RemoteItem[],
    folder: string,
    private readonly foldsCase: boolean,
  ) {
    for (const item of items) {
      const place = pathBelow(folder, item.path) ?? item.path
      this.#exact.set(place, item)
      this.#respelled.set(this.#keyOf(place), item)
    }
  }

  /** All that is in a folder, by its path from there. */
  static async below(remote: Remote, folder: string): Promise<Tree> {
    await refuseLinks(remote, folder)
    return new Tree(await remote.list(folder, {deep: true}), folder, (await remote.traits()).foldsCase)
  }

  /** The top of the remote, and all of the top folders that hold these places. Other folders may be large, and not ours. */
  static async around(remote: Remote, places: Iterable<string>): Promise<Tree> {
    const wanted = new Set([...new Set(Array.from(places, topOf))].map(foldName))
    const top = await remote.list('')
    const folders = top.filter((item) => item.isFolder && wanted.has(foldName(item.path)))
    const below = await inLanes(folders, (folder) => remote.list(folder.path, {deep: true}))
    return new Tree([top, ...below].flat(), '', (await remote.traits()).foldsCase)
  }

  /** Each folder comes before what is in it. */
  places(): string[] {
    return [...this.#exact.keys()].sort()
  }

  /** A remote may have changed a name's Unicode form, or kept the case that a folder had first. */
  at(place: string): RemoteItem | undefined {
    return this.#exact.get(place) ?? this.#respelled.get(this.#keyOf(place))
  }

  fileAt(place: string): RemoteItem | undefined {
    const item = this.at(place)
    return item?.isFolder ? undefined : item
  }

  #keyOf(place: string): string {
    return this.foldsCase ? foldName(place) : place.normalize()
  }
}

/** rclone lists no links, yet goes through one on the way to a name. Only on this machine can they be seen. */
export async function refuseLinks(remote: Remote, folder: string): Promise<void> {
  const {localRoot} = await remote.traits()
  if (localRoot !== undefined) new RealFolders(localRoot).check(folder)
}

/** The path on this machine of a link or special file at this place, which rclone does not list. */
export async function unlistedAt(remote: Remote, place: string): Promise<string | undefined> {
  const {localRoot} = await remote.traits()
  if (localRoot === undefined || !new RealFolders(localRoot).has(parentOf(place))) return undefined
  const stats = lstatIfPresent(childPath(localRoot, place))
  return stats && !stats.isFile() && !stats.isDirectory() ? childPath(localRoot, place) : undefined
}
