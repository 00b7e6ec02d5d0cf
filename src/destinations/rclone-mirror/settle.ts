// Carries out a commit in the order that mirror/settle.ts does. On an object store a move is a copy and then a removal,
// so a kill can leave a file in both places; each step allows for that when the next run repeats it.
import {createHash} from 'node:crypto'
import fs from 'node:fs'
import type {Manifest} from '../../manifest/entry.js'
import type {Notify} from '../../system/notice.js'
import {ancestorsOf, baseName, childPath, parentOf} from '../../system/paths.js'
import {RealFolders} from '../../system/real-folders.js'
import {DISPLACED_FOLDER, incomingFolder, LINKS_SCRIPT, labelFolder, MANIFEST, NEXT_MANIFEST} from '../mirror/layout.js'
import {isLeftOver, outgoing} from '../mirror/settle.js'
import type {Remote, RemoteItem} from '../rclone/remote.js'
import {inLanes} from './lanes.js'
import type {RemoteLock} from './lock.js'
import {namesIn, readManifest} from './manifests.js'
import {removeEmptyFolders, retire} from './previous.js'
import {refuseLinks, Tree, unlistedAt} from './tree.js'

export class Settling {
  constructor(
    private readonly remote: Remote,
    private readonly lock: RemoteLock,
    private readonly label: string,
    private readonly notify: Notify,
  ) {}

  /** Finishes what a killed run had committed, and clears away what it had not. */
  async recover(): Promise<void> {
    const {remote, label} = this
    if (!(await namesIn(remote, labelFolder(label))).some(isLitter)) return
    const [base, next] = await inLanes([MANIFEST, NEXT_MANIFEST], (name) => readManifest(remote, label, name))
    if (next) await this.settle(base, next)
    else if (base) await this.#moveIn(base.header.id)
    for (const {path, isFolder} of await remote.list(labelFolder(label))) {
      if (!isLitter(baseName(path))) continue
      await this.lock.assertFresh()
      await (isFolder ? remote.removeFolder(path) : remote.remove(path))
    }
  }

  async settle(base: Manifest | undefined, next: Manifest): Promise<void> {
    const {remote, lock, label} = this
    const {files, folders} = outgoing(base, next)
    if (files.length + folders.length > 0) {
      const mirror = await Tree.around(remote, [...files, ...folders])
      const listed = (places: string[], isFolder: boolean): string[] =>
        places
          .flatMap((place) => mirror.at(place) ?? [])
          .flatMap((item) => (item.isFolder === isFolder ? item.path : []))
      await retire(remote, lock, label, listed(files, false))
      await removeEmptyFolders(remote, listed(folders, true))
    }
    await lock.assertFresh()
    // Nothing new is in place before this move, so a repeat of the steps above can never retire a new file.
    await remote.move(`${labelFolder(label)}/${NEXT_MANIFEST}`, `${labelFolder(label)}/${MANIFEST}`)
    await this.#moveIn(next.header.id)
  }

  async #moveIn(manifestId: string): Promise<void> {
    const {remote, lock} = this
    const incoming = incomingFolder(this.label, manifestId)
    const staged = await Tree.below(remote, incoming)
    const places = staged.places()
    if (places.length > 0) await this.#clearTheWay(staged, await Tree.around(remote, places), manifestId)
    await inLanes(
      places.filter((place) => !place.includes('/')),
      async (place) => {
        await lock.assertFresh()
        const {path, isFolder} = staged.at(place) as RemoteItem
        await (isFolder ? remote.moveFolder(path, place) : remote.move(path, place))
      },
    )
    // A file that rclone passed over is the backup's only copy, and stays where readers look for it.
    const left = await remote.list(incoming, {deep: true})
    if (left.some((item) => !item.isFolder)) throw remote.failure(`it did not move every file out of ${incoming}`)
    await removeEmptyFolders(remote, [incoming, ...left.map((item) => item.path)])
  }

  async #clearTheWay(staged: Tree, mirror: Tree, manifestId: string): Promise<void> {
    const {remote} = this
    for (const place of staged.places()) {
      const [ours, present] = [staged.at(place) as RemoteItem, mirror.at(place)]
      if (present?.isFolder && ours.isFolder) continue
      const mayBeLink = !present && (parentOf(place) === '' || mirror.at(parentOf(place)))
      const link = mayBeLink ? await unlistedAt(remote, place) : undefined
      if (!present && !link) continue
      await this.lock.assertFresh()
      if (present && (await this.#isExpendable(present, ours))) {
        await (present.isFolder ? remote.removeFolder(present.path) : remote.remove(present.path))
        continue
      }
      const aside = `${DISPLACED_FOLDER}/${manifestId}/${place}`
      await refuseLinks(remote, parentOf(aside))
      if (link) {
        const folder = new RealFolders((await remote.traits()).localRoot as string).make(parentOf(aside))
        fs.renameSync(link, childPath(folder, baseName(aside)))
      } else if (present?.isFolder) await remote.moveFolder(present.path, aside)
      else if (present) await remote.move(present.path, aside)
      this.notify({
        level: 'warning',
        path: remote.nameAt(place),
        message: 'what was here is not what the last backup wrote, so it was moved aside',
        fix: `It is in ${remote.nameAt(ancestorsOf(aside)[2] ?? '')}; delete that when you are sure.`,
      })
    }
  }

  async #isExpendable(present: RemoteItem, ours: RemoteItem): Promise<boolean> {
    const {remote} = this
    if (present.isFolder) return (await remote.list(present.path)).length === 0
    if (ours.isFolder) return false
    const isScript = present.path === LINKS_SCRIPT
    if (!isScript && present.size !== ours.size) return false
    const heading = async (path: string) => (await remote.read(path))?.toString().split(/\r?\n/, 2)[1]
    const hash = (path: string) => remote.download(path, sha256OfChunks)
    const [theirs, own] = await inLanes([present.path, ours.path], isScript ? heading : hash)
    return own !== undefined && theirs === own
  }
}

/** rclone 1.63 and later write to a `.partial` file first. */
export function isLitter(name: string): boolean {
  return isLeftOver(name) || name.endsWith('.partial')
}

async function sha256OfChunks(chunks: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('sha256')
  for await (const chunk of chunks) hash.update(chunk)
  return hash.digest('hex')
}
