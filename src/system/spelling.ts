import {dirname} from 'node:path'
import {isThere, namesIfAble} from './disk.js'
import {foldName} from './names.js'
import {baseName, childPath, pathBelow} from './paths.js'

/** Where a disk folds names, `~/documents` reaches `~/Documents`. This spells a path below `top` as a walk of it would. */
export class Spelling {
  readonly #folders = new Map<string, {path: string; names: Set<string>}>()

  constructor(private readonly top: string) {}

  of(path: string): string {
    if (!pathBelow(this.top, path)) return path
    const folder = this.#folderAt(dirname(path))
    const name = baseName(path)
    const isRespelled = !folder.names.has(name) && isThere(path)
    const listed = isRespelled ? [...folder.names].find((each) => foldName(each) === foldName(name)) : undefined
    return childPath(folder.path, listed ?? name)
  }

  #folderAt(path: string): {path: string; names: Set<string>} {
    const folder = this.#folders.get(path) ?? {path: this.of(path), names: new Set(namesIfAble(path))}
    this.#folders.set(path, folder)
    return folder
  }
}
