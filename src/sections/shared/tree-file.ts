import type {Origin} from '../../manifest/entry.js'
import {childPath, pathBelow} from '../../system/paths.js'
import type {SourceRead} from '../../system/read-source.js'
import type {FileDetails, FoundFile} from '../source.js'

/**
 * A file that a walk found. There may be half a million, so its place on disk is spelled out only when asked for, and
 * once it has been read it serves as the outcome of that, and as its own entry.
 */
export class TreeFile implements FoundFile, SourceRead {
  declare named?: true
  declare inode?: string
  declare storedBytes?: number
  readonly type = 'file'
  readonly size: number
  readonly mode: number
  readonly mtime: number
  readonly stamp: number
  sha256 = ''
  readonly #from: string

  constructor(
    readonly origin: Origin,
    from: string,
    readonly path: string,
    details: FileDetails,
  ) {
    this.#from = from
    this.size = details.size
    this.mode = details.mode
    this.mtime = details.mtime
    this.stamp = details.stamp
    if (details.inode !== undefined) this.inode = details.inode
    if (details.storedBytes !== undefined) this.storedBytes = details.storedBytes
  }

  get source(): string {
    return childPath(this.#from, pathBelow(this.origin.to, this.path) ?? '')
  }

  /** Itself, if the read found the file just as the walk did, and nothing more. */
  absorb(read: SourceRead): SourceRead {
    if (read.stamp !== this.stamp || read.size !== this.size || read.attributes || read.holes) return read
    this.sha256 = read.sha256
    return this
  }
}
