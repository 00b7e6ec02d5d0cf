// Copying on this machine, with all that a backup would keep: mode, time, attributes, holes and hard links.
import fs, {type Stats} from 'node:fs'
import {readableAttributes, writeAttributes} from './attributes.js'
import {inodeOf, mtimeOf, namesIn, permissionsOf, utimeOf} from './disk.js'
import {setOwner} from './hand-over.js'
import {mayHaveHoles, SparseWriter} from './holes.js'
import {osPath} from './names.js'
import {childPath} from './paths.js'
import {linkIfAble} from './placing.js'
import {setModeIfAble} from './receiver.js'
import {isUnderSudo} from './sudo.js'

const CHUNK_BYTES = 1 << 20

/** A socket or FIFO is made again by whatever uses it. */
export const holdsData = (stats: Stats): boolean => stats.isFile() || stats.isDirectory() || stats.isSymbolicLink()

export function setDetails(path: string, {mode, mtime}: {mode?: number; mtime?: number}): void {
  if (mode !== undefined) setModeIfAble(() => fs.chmodSync(osPath(path), mode))
  if (mtime !== undefined) setModeIfAble(() => fs.lutimesSync(osPath(path), utimeOf(mtime), utimeOf(mtime)))
}

function copySparse(from: string, to: string): void {
  const descriptors = [fs.openSync(osPath(from), 'r')]
  try {
    descriptors.push(fs.openSync(osPath(to), 'wx', 0o600))
    const [source, copy] = descriptors as [number, number]
    const writer = new SparseWriter(copy)
    const buffer = Buffer.allocUnsafeSlow(CHUNK_BYTES)
    for (let count = fs.readSync(source, buffer); count > 0; count = fs.readSync(source, buffer))
      writer.write(buffer.subarray(0, count))
    writer.end()
  } finally {
    for (const descriptor of descriptors) fs.closeSync(descriptor)
  }
}

/** Copies files, links and folders. Files that are hard links of each other stay so among its copies. */
export class Copier {
  /** Some copy lacks an attribute of its original. */
  hasLostAttributes = false
  readonly #copies = new Map<string, string>()

  /** Copies a file, link or whole folder to a free name. */
  copy(from: string, to: string, stats: Stats = fs.lstatSync(osPath(from))): void {
    if (!holdsData(stats)) return
    const inode = inodeOf(stats)
    const first = inode && this.#copies.get(inode)
    if (first && linkIfAble(first, to)) return
    if (stats.isDirectory()) {
      fs.mkdirSync(osPath(to), 0o700)
      for (const name of namesIn(from)) this.copy(childPath(from, name), childPath(to, name))
    } else if (stats.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(osPath(from), 'buffer'), osPath(to))
    else if (mayHaveHoles(stats)) copySparse(from, to)
    else fs.copyFileSync(osPath(from), osPath(to), fs.constants.COPYFILE_FICLONE)
    this.copyDetails(from, to, stats)
    if (inode) this.#copies.set(inode, to)
  }

  copyDetails(from: string, to: string, stats: Stats): void {
    if (isUnderSudo()) setOwner(to, stats)
    if (writeAttributes(to, readableAttributes(stats.isDirectory() ? `${from}/.` : from))) this.hasLostAttributes = true
    setDetails(to, {mode: stats.isSymbolicLink() ? undefined : permissionsOf(stats), mtime: mtimeOf(stats)})
  }

  /** The copy of this file has been given another name. */
  noteMoved(original: Stats, copy: string): void {
    const inode = inodeOf(original)
    if (inode) this.#copies.set(inode, copy)
  }
}
