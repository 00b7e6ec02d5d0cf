// Carries out a commit: from the moment manifest.next.jsonl exists, these steps only rename, and each can be repeated
// by the next run if this one is killed.
import fs from 'node:fs'
import type {Manifest} from '../../manifest/entry.js'
import {isAbandonedWrite} from '../../system/atomic-write.js'
import {lstatIfPresent, namesIn, readDirectory, removeIfEmpty, removeTree} from '../../system/disk.js'
import {hashFiles} from '../../system/hash-files.js'
import {osPath} from '../../system/names.js'
import type {Notify} from '../../system/notice.js'
import {ancestorsOf, childPath, parentOf} from '../../system/paths.js'
import {RealFolders, readRegularFile} from '../../system/real-folders.js'
import {storedPathOf} from '../stand-ins.js'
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
import {readManifestFile} from './manifests.js'
import {PreviousVersions} from './previous.js'

/** Whether a name in a label's folder shows that a run was cut short. */
export function isLeftOver(name: string): boolean {
  return name === NEXT_MANIFEST || name.startsWith(INCOMING_PREFIX) || isAbandonedWrite(name)
}

/** The places of the files and folders that `next` no longer has there as they were. Both lists are sorted. */
export function outgoing(base: Manifest | undefined, next: Manifest): {files: string[]; folders: string[]} {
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

async function isSameFile(a: string, b: string): Promise<boolean> {
  const [first, second] = [a, b].map(lstatIfPresent)
  if (!first?.isFile() || !second?.isFile() || first.size !== second.size) return false
  const hashes = (await hashFiles([a, b].map((source) => ({source, size: 0})))).map(
    (read) => 'sha256' in read && read.sha256,
  )
  return hashes[0] !== false && hashes[0] === hashes[1]
}

export class Settling {
  readonly #folder: string

  constructor(
    readonly root: string,
    readonly label: string,
    readonly notify: Notify,
  ) {
    this.#folder = childPath(root, labelFolder(label))
  }

  /** Finishes what a killed run had committed, and clears away what it had not. */
  async recover(): Promise<void> {
    if (!new RealFolders(this.root).check(labelFolder(this.label)) || !namesIn(this.#folder).some(isLeftOver)) return
    const base = readManifestFile(childPath(this.#folder, MANIFEST))
    const next = readManifestFile(childPath(this.#folder, NEXT_MANIFEST))
    if (next) await this.settle(base, next)
    else if (base) await this.#moveIn(base.header.id)
    for (const name of namesIn(this.#folder).filter(isLeftOver)) removeTree(childPath(this.#folder, name))
  }

  async settle(base: Manifest | undefined, next: Manifest): Promise<void> {
    const {files, folders} = outgoing(base, next)
    new PreviousVersions(this.root, this.label).retire(files)
    const real = new RealFolders(this.root)
    for (const folder of folders.reverse()) if (real.has(folder)) removeIfEmpty(childPath(this.root, folder))
    // Nothing new is in place before this rename, so a repeat of the steps above can never retire a new file.
    fs.renameSync(childPath(this.#folder, NEXT_MANIFEST), childPath(this.#folder, MANIFEST))
    await this.#moveIn(next.header.id)
  }

  async #moveIn(manifestId: string): Promise<void> {
    const incoming = incomingFolder(this.label, manifestId)
    if (!new RealFolders(this.root).has(incoming)) return
    const merge = async (folder: string): Promise<void> => {
      const from = childPath(childPath(this.root, incoming), folder)
      for (const child of readDirectory(from)) {
        const place = childPath(folder, child.name)
        const [staged, target] = [childPath(from, child.name), childPath(this.root, place)]
        const present = lstatIfPresent(target)
        if (present?.isDirectory() && child.isDirectory()) {
          if ((present.mode & 0o700) !== 0o700) fs.chmodSync(osPath(target), present.mode | 0o700)
          await merge(place)
          continue
        }
        if (present && !(await this.#isExpendable(place, staged))) this.#displace(place, manifestId)
        fs.renameSync(osPath(staged), osPath(target))
      }
      fs.rmdirSync(osPath(from))
    }
    await merge('')
  }

  async #isExpendable(place: string, staged: string): Promise<boolean> {
    const target = childPath(this.root, place)
    if (place !== LINKS_SCRIPT) return removeIfEmpty(target) || isSameFile(staged, target)
    const headingOf = (path: string): string | undefined => readRegularFile(path)?.toString().split(/\r?\n/, 2)[1]
    return headingOf(target) === headingOf(staged)
  }

  #displace(place: string, manifestId: string): void {
    const aside = `${DISPLACED_FOLDER}/${manifestId}/${place}`
    new RealFolders(this.root).make(parentOf(aside))
    fs.renameSync(osPath(childPath(this.root, place)), osPath(childPath(this.root, aside)))
    this.notify({
      level: 'warning',
      path: childPath(this.root, place),
      message: 'what was here is not what the last backup wrote, so it was moved aside',
      fix: `It is in ${childPath(this.root, ancestorsOf(aside)[2] ?? '')}; delete that when you are sure.`,
    })
  }
}
