import type {Origin} from '../../manifest/entry.js'
import {FileRow, newRecord, setHash, setStamp, stampAt} from '../../manifest/file-row.js'
import {sourcePathOf} from '../../mappings/roots.js'
import type {SourceRead} from '../../system/read-source.js'
import type {FileDetails, FoundFile} from '../source.js'

/** A file that a walk found. Its place on disk is spelled out only when asked for. */
abstract class WalkedFile extends FileRow implements FoundFile {
  get stamp(): number {
    return stampAt(this)
  }

  get source(): string {
    return sourcePathOf(this)
  }
}

/** One that has the stamp with which it was saved. It shares its entry's path and record. */
export class UntouchedFile extends WalkedFile {
  constructor(entry: FileRow, origin: Origin, stamp: number) {
    super(entry.path, origin, entry)
    setStamp(this, stamp)
  }
}

/** Any other. Once it has been read it serves as the outcome of that, and as its own entry. */
export class TreeFile extends WalkedFile implements SourceRead {
  declare inode?: string
  declare storedBytes?: number
  declare hardLink?: string

  constructor(path: string, origin: Origin, details: FileDetails) {
    super(path, origin, newRecord(details))
    setStamp(this, details.stamp)
    if (details.inode !== undefined) this.inode = details.inode
    if (details.storedBytes !== undefined) this.storedBytes = details.storedBytes
  }

  /** Itself, if the read found the file just as the walk did, and a row can hold all of it. */
  absorb(read: SourceRead): SourceRead {
    if (read.stamp !== this.stamp || read.size !== this.size || read.attributes || read.holes || this.hardLink)
      return read
    setHash(this, read.sha256)
    return this
  }
}
