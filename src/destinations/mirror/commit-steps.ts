import type {Manifest} from '../../manifest/entry.js'
import {isAbandonedWrite} from '../../system/atomic-write.js'
import type {Notify} from '../../system/notice.js'
import {baseName} from '../../system/paths.js'
import {storedPathOf} from '../stand-ins.js'
import {type Item, itemsAt, type LockCheck, type MirrorFiles} from './files.js'
import {
  DISPLACED_FOLDER,
  INCOMING_PREFIX,
  incomingFolder,
  LINKS_SCRIPT,
  labelFolder,
  MANIFEST,
  NEXT_MANIFEST,
  OWN_FOLDER,
} from './layout.js'
import {readManifest} from './manifests.js'
import {PreviousVersions} from './previous.js'

/** Whether something in a label's folder shows that a run was cut short. rclone writes to a `.partial` file first. */
export function isLeftOver({path}: Item): boolean {
  const name = baseName(path)
  return name === NEXT_MANIFEST || name.startsWith(INCOMING_PREFIX) || isAbandonedWrite(name) || /\.partial$/.test(name)
}

/** The places of the files and folders that `next` no longer has there as they were. Both lists are sorted. */
function outgoing(base: Manifest | undefined, next: Manifest): {files: string[]; folders: string[]} {
  const files: string[] = []
  const folders: string[] = []
  let index = 0
  for (const old of base?.entries ?? []) {
    while ((next.entries[index]?.path ?? old.path) < old.path) index++
    const now = next.entries[index]
    const place = storedPathOf(old)
    if (old.type === 'symlink' || place.split('/', 1)[0]?.toLowerCase() === OWN_FOLDER) continue
    const stays = now?.path === old.path && now.type === old.type && now.standIn === old.standIn
    if (old.type === 'directory' && !stays) folders.push(place)
    if (old.type === 'file' && !(stays && now.type === 'file' && now.sha256 === old.sha256)) files.push(place)
  }
  return {files, folders}
}

/**
 * Puts a label's files where its new manifest says. From the moment manifest.next.jsonl exists these steps only move
 * things, and the next run can repeat each of them if this one is killed.
 */
export class CommitSteps {
  readonly #manifest: string
  readonly #nextManifest: string

  constructor(
    private readonly files: MirrorFiles,
    private readonly label: string,
    private readonly checkLock: LockCheck,
    private readonly notify: Notify,
  ) {
    this.#manifest = `${labelFolder(label)}/${MANIFEST}`
    this.#nextManifest = `${labelFolder(label)}/${NEXT_MANIFEST}`
  }

  /** Finishes what a killed run had committed, and clears away what it had not. */
  async recover(): Promise<void> {
    const {files} = this
    const leftOvers = async (): Promise<Item[]> => (await files.list(labelFolder(this.label))).filter(isLeftOver)
    if ((await leftOvers()).length === 0) return
    const base = await readManifest(files, this.#manifest)
    const next = await readManifest(files, this.#nextManifest)
    if (next) await this.settle(base, next)
    else if (base) await this.#moveIn(base.header.id)
    for (const item of await leftOvers()) {
      await this.checkLock()
      await files.remove(item)
    }
  }

  async settle(base: Manifest | undefined, next: Manifest): Promise<void> {
    const {files} = this
    const leaving = outgoing(base, next)
    if (leaving.files.length + leaving.folders.length > 0) {
      const mirror = await files.lookIn('', [...leaving.files, ...leaving.folders])
      await new PreviousVersions(files, this.label).retire(itemsAt(leaving.files, mirror, 'file'), this.checkLock)
      await files.removeEmptyFolders(itemsAt(leaving.folders, mirror, 'folder').map(({path}) => path))
    }
    await this.checkLock()
    // Nothing new is in place before this move, so a repeat of the steps above can never retire a new file.
    await files.move({path: this.#nextManifest, type: 'file'}, this.#manifest)
    await this.#moveIn(next.header.id)
  }

  #moveIn(manifestId: string): Promise<void> {
    const {files} = this
    const displaced = `${DISPLACED_FOLDER}/${manifestId}`
    const rescue = async (place: string, present: Item, staged: Item): Promise<boolean> => {
      await this.checkLock()
      if (await this.#isExpendable(present, staged)) return false
      await files.move(present, `${displaced}/${place}`)
      this.notify({
        level: 'warning',
        path: files.nameAt(place),
        message: 'what was here is not what the last backup wrote, so it was moved aside',
        fix: `It is in ${files.nameAt(displaced)}; delete that when you are sure.`,
      })
      return true
    }
    return files.moveIn(incomingFolder(this.label, manifestId), rescue, this.checkLock)
  }

  /** An empty folder, the same file again, or a links.sh of ours, which its second line tells. */
  async #isExpendable(present: Item, staged: Item): Promise<boolean> {
    const {files} = this
    if (present.type === 'folder') return (await files.list(present.path).catch(() => undefined))?.length === 0
    const isScript = present.path === LINKS_SCRIPT
    if (present.type !== 'file' || staged.type !== 'file' || (!isScript && present.size !== staged.size)) return false
    const markOf = async ({path}: Item): Promise<string | undefined> =>
      isScript ? (await files.textAt(path))?.split(/\r?\n/, 2)[1] : files.sha256At(path)
    const [theirs, ours] = await Promise.all([present, staged].map(markOf))
    return ours !== undefined && theirs === ours
  }
}
