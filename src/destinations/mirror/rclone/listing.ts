import {lstatIfPresent} from '../../../system/disk.js'
import {foldName} from '../../../system/names.js'
import {childPath, parentOf, pathBelow} from '../../../system/paths.js'
import {RealFolders} from '../../../system/real-folders.js'
import {eachAtOnce} from '../../each-at-once.js'
import type {Remote} from '../../rclone/remote.js'
import type {Item} from '../files.js'

/** As many as rclone's own default number of checkers. */
export const REQUESTS_AT_ONCE = 8

const topOf = (place: string): string => place.split('/', 1)[0] as string

/** What lies in part of a remote, from a few listings instead of a request for each file. */
export class RemoteListing {
  readonly #exact = new Map<string, Item>()
  readonly #respelled = new Map<string, Item>()

  private constructor(
    items: readonly Item[],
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
  static async below(remote: Remote, folder: string): Promise<RemoteListing> {
    await refuseLinks(remote, folder)
    return new RemoteListing(await remote.list(folder, {deep: true}), folder, (await remote.traits()).foldsCase)
  }

  /** The top of the remote, and all of the top folders that hold these places. Other folders may be large, and not ours. */
  static async around(remote: Remote, places: Iterable<string>): Promise<RemoteListing> {
    const wanted = new Set([...new Set(Array.from(places, topOf))].map(foldName))
    const top = await remote.list('')
    const folders = top.filter((item) => item.type === 'folder' && wanted.has(foldName(item.path)))
    const below = await eachAtOnce(folders, REQUESTS_AT_ONCE, (folder) => remote.list(folder.path, {deep: true}))
    return new RemoteListing([top, ...below].flat(), '', (await remote.traits()).foldsCase)
  }

  /** Each folder comes before what is in it. */
  places(): string[] {
    return [...this.#exact.keys()].sort()
  }

  /** A remote may have changed a name's Unicode form, or kept the case that a folder had first. */
  at(place: string): Item | undefined {
    return this.#exact.get(place) ?? this.#respelled.get(this.#keyOf(place))
  }

  fileAt(place: string): Item | undefined {
    const item = this.at(place)
    return item?.type === 'file' ? item : undefined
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
