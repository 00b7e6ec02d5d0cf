import {isFileEntry, type Manifest} from '../../manifest/entry.js'
import {unsharedEntries} from '../../manifest/folds.js'
import {manifestText} from '../../manifest/format.js'
import {randomId} from '../../system/ids.js'
import type {Notify} from '../../system/notice.js'
import {storedPathOf} from '../stand-ins.js'
import {type Item, itemsAt, type LockCheck, type MirrorFiles} from './files.js'
import {
  DISPLACED_FOLDER,
  incomingFolder,
  isLeftOver,
  LINKS_SCRIPT,
  labelFolder,
  MANIFEST,
  NEXT_MANIFEST,
  OWN_FOLDER,
  SPARE_MANIFEST,
} from './layout.js'
import {type FoundManifest, findSettledManifest, readManifest} from './manifests.js'
import {otherHistoriesOf} from './other-histories.js'
import type {PreviousVersions} from './previous.js'

/** The places of the files and folders that `next` no longer has there as they were. Both lists are sorted. */
function outgoing(base: Manifest | undefined, next: Manifest): {files: string[]; folders: string[]} {
  const files: string[] = []
  const folders: string[] = []
  const [olds, nows] = base ? unsharedEntries(base, next) : [[], []]
  let index = 0
  for (const old of olds) {
    while ((nows[index]?.path ?? old.path) < old.path) index++
    const now = nows[index]
    if (now === old) continue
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
    private readonly previous: PreviousVersions,
    /** The manifests of the mirror's other labels. */
    private readonly neighbours: () => Promise<Manifest[]>,
    private readonly checkLock: LockCheck,
    private readonly notify: Notify,
  ) {
    this.#manifest = `${labelFolder(label)}/${MANIFEST}`
    this.#nextManifest = `${labelFolder(label)}/${NEXT_MANIFEST}`
  }

  /**
   * Finishes what a killed run had committed, and mends a manifest with a flaw. It clears away what was not committed,
   * but for one incoming folder whose id begins with `resumable`, and gives that folder.
   */
  async recover(resumable: string | undefined, isFlawed = false): Promise<Item | undefined> {
    const {files} = this
    const leftOvers = async (): Promise<Item[]> => (await files.list(labelFolder(this.label))).filter(isLeftOver)
    if (!isFlawed && (await leftOvers()).length === 0) return undefined
    const found = await findSettledManifest(files, this.label)
    if (found?.flaw) await this.#mend(found)
    const base = found?.manifest
    const next = await readManifest(files, this.#nextManifest)
    if (next) await files.remove({path: `${labelFolder(this.label)}/${SPARE_MANIFEST}`, type: 'file'})
    if (next) await this.settle(base, next)
    else if (base) await this.#moveIn(base.header.id)
    const left = await leftOvers()
    const kept = left.find(
      ({type, path}) =>
        type === 'folder' && resumable !== undefined && path.startsWith(incomingFolder(this.label, resumable)),
    )
    for (const item of left.filter((each) => each !== kept)) {
      await this.checkLock()
      await files.remove(item)
    }
    return kept
  }

  async settle(base: Manifest | undefined, next: Manifest): Promise<void> {
    const {files} = this
    const leaving = outgoing(base, next)
    if (leaving.files.length + leaving.folders.length > 0) {
      const mirror = await files.lookIn('', [...leaving.files, ...leaving.folders])
      await this.#retire(itemsAt(leaving.files, mirror, 'file'), next)
      await files.removeEmptyFolders(itemsAt(leaving.folders, mirror, 'folder').map(({path}) => path))
    }
    await this.checkLock()
    // Nothing new is in place before this move, so a repeat of the steps above can never retire a new file.
    await files.move({path: this.#nextManifest, type: 'file'}, this.#manifest)
    await this.#moveIn(next.header.id)
  }

  async #mend({manifest, flaw, theirs}: FoundManifest): Promise<void> {
    const {files, checkLock} = this
    if (theirs) {
      const place = `${labelFolder(this.label)}/manifest.conflict-${theirs.header.id}.jsonl`
      await files.write(place, manifestText(theirs), checkLock)
    }
    if (flaw === 'damaged')
      await files.move({path: this.#manifest, type: 'file'}, `${DISPLACED_FOLDER}/${randomId()}/${this.#manifest}`)
    await files.write(this.#manifest, manifestText(manifest), checkLock)
  }

  /** A copy that another label lists stays where it is, and one that is another history's is kept for good. */
  async #retire(copies: readonly Item[], next: Manifest): Promise<void> {
    const {files} = this
    if (copies.length === 0) return
    const listed = new Set(
      (await this.neighbours()).flatMap(({entries}) => entries.filter(isFileEntry).map(storedPathOf)),
    )
    const others = await otherHistoriesOf(files, this.label, {manifest: next})
    const stranded = others.flatMap((other) => other.stranded.filter(isFileEntry))
    const wanted = new Set(stranded.map(storedPathOf))
    const contents = new Set<string | undefined>(stranded.map((entry) => entry.sha256))
    const retiring: Item[] = []
    for (const copy of copies.filter(({path}) => !listed.has(path))) {
      if (wanted.has(copy.path) && contents.has(await files.sha256At(copy.path)))
        await this.#displace(copy, copy.path, next.header.id, 'a conflicting backup still needs what was here')
      else retiring.push(copy)
    }
    await this.previous.retire(retiring, this.checkLock)
  }

  async #displace(item: Item, place: string, manifestId: string, why: string): Promise<void> {
    const {files} = this
    const displaced = `${DISPLACED_FOLDER}/${manifestId}`
    await files.move(item, `${displaced}/${place}`)
    this.notify({
      level: 'warning',
      path: files.nameAt(place),
      message: `${why}, so it was moved aside`,
      fix: `It is in ${files.nameAt(displaced)}; delete that when you are sure.`,
    })
  }

  #moveIn(manifestId: string): Promise<void> {
    const {files} = this
    const rescue = async (place: string, present: Item, staged: Item): Promise<boolean> => {
      await this.checkLock()
      if (await this.#isExpendable(present, staged)) return false
      await this.#displace(present, place, manifestId, 'what was here is not what the last backup wrote')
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
