import {lstatIfPresent, namesIn, readDirectory} from '../../../system/disk.js'
import {settledFolderStampOf} from '../../../system/folder-times.js'
import {baseName, childPath, parentOf} from '../../../system/paths.js'
import {RealFolders} from '../../../system/real-folders.js'
import {NO_STAMP} from '../../../system/stamp.js'

/** Where a backup's copies are. `incoming` is set while a killed run's files have yet to be moved into place. */
export interface CopyRoots {
  root: string
  incoming?: string
}

/** Finds the copy for a place in the mirror, never through a link. */
export class CopyFinder {
  readonly #folders: RealFolders
  readonly #incoming: string | undefined

  constructor({root, incoming}: CopyRoots) {
    this.#folders = new RealFolders(root)
    this.#incoming = incoming
  }

  /** Where the copy should be. Undefined if its folder is not there. */
  pathOf(place: string): string | undefined {
    const staged = this.#incoming === undefined ? undefined : this.#inRealFolder(childPath(this.#incoming, place))
    return staged !== undefined && lstatIfPresent(staged) ? staged : this.#inRealFolder(place)
  }

  /** A stamp that is sure to change when a name in that folder does, if it has one. */
  stampOf(folder: string): number {
    const stats = this.#folders.statsOf(folder)
    return stats ? settledFolderStampOf(childPath(this.#folders.root, folder), stats) : NO_STAMP
  }

  /** The names of the regular files in one of the mirror's folders. */
  filesIn(folder: string): Set<string> {
    const children = this.#folders.has(folder) ? readDirectory(childPath(this.#folders.root, folder)) : []
    return new Set(children.filter((child) => child.isFile()).map((child) => child.name))
  }

  /** For a copy that is not where it should be: a sync service or macOS may have changed its name's Unicode form. */
  respelledPathOf(place: string): string | undefined {
    const respelled = this.#respell(place)
    return respelled === undefined ? undefined : this.#inRealFolder(respelled)
  }

  #respell(place: string): string | undefined {
    if (/^[ -~]*$/.test(place)) return place
    const parent = this.#folders.has(parentOf(place)) ? parentOf(place) : this.#respell(parentOf(place))
    if (parent === undefined || !this.#folders.has(parent)) return undefined
    const names = namesIn(childPath(this.#folders.root, parent))
    const wanted = baseName(place)
    const name = names.includes(wanted) ? wanted : names.find((other) => other.normalize() === wanted.normalize())
    return name === undefined ? undefined : childPath(parent, name)
  }

  #inRealFolder(place: string): string | undefined {
    return this.#folders.has(parentOf(place)) ? childPath(this.#folders.root, place) : undefined
  }
}
