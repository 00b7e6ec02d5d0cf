import type {Stats} from 'node:fs'
import {basename, dirname} from 'node:path'
import type {Config} from '../../config/types.js'
import {localPathOf} from '../../destinations/address.js'
import {realPath, statIfPresent} from '../../system/disk.js'
import {ifAble} from '../../system/errors.js'
import {isWithin} from '../../system/paths.js'
import {statePath} from '../../system/state.js'

export const LOCAL_STATE = "computer-refresh's own local state"

const isSameFolder = (a: Stats, b: Stats): boolean => a.ino === b.ino && a.dev === b.dev

/** Recognises destinations and local state by what they are, under whatever name a walk comes to them. */
export class OffLimits {
  readonly #names: ReadonlySet<string>
  readonly #folders: {stats: Stats; why: string}[] = []
  readonly #files: {folder: Stats; name: string; why: string}[] = []

  /** Real paths, each with why it is left out. */
  constructor(private readonly places: ReadonlyMap<string, string>) {
    this.#names = new Set([...places.keys()].map((path) => basename(path).toLowerCase()))
    for (const [path, why] of places) {
      const stats = ifAble(() => statIfPresent(path))
      const folder = stats?.isDirectory() ? undefined : ifAble(() => statIfPresent(dirname(path)))
      if (stats?.isDirectory()) this.#folders.push({stats, why})
      else if (folder) this.#files.push({folder, name: basename(path), why})
    }
  }

  /** For a path that may have been reached through links. */
  whyPath(path: string): string | undefined {
    const real = realPath(path)
    return [...this.places].find(([place]) => isWithin(place, real))?.[1]
  }

  hasName(name: string): boolean {
    return this.#names.has(name.toLowerCase())
  }

  whyFolder(stats: Stats): string | undefined {
    return this.#folders.find((each) => isSameFolder(each.stats, stats))?.why
  }

  /** A zip destination, and the lock and temporary files beside it. */
  whyChild(folder: {readonly stats: Stats}, name: string): string | undefined {
    if (this.#files.length === 0) return undefined
    const isIt = (file: string): boolean => name === file || name.startsWith(`${file}.refresh-`)
    return this.#files.find((each) => isIt(each.name) && isSameFolder(each.folder, folder.stats))?.why
  }

  /** Such a folder's time changes with every backup, so recording it would make every next one find a change. */
  holdsZip(folder: Stats): boolean {
    return this.#files.some((each) => isSameFolder(each.folder, folder))
  }
}

/** The real paths that no backup enters and no restore writes to, each with what it is. */
export function offLimitsOf(config: Config): Map<string, string> {
  const places = new Map([[realPath(statePath()), LOCAL_STATE]])
  for (const {name, destination} of config.labels) {
    const path = localPathOf(destination)
    if (path !== undefined) places.set(realPath(path), `the destination of "${name}"`)
  }
  return places
}
