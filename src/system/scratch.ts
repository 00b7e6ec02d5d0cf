import fs from 'node:fs'
import {join} from 'node:path'
import {namesIn, removeIfEmpty, removeTree} from './disk.js'
import {isPidInUse} from './processes.js'
import {statePath, statePlaces, statePlaceWithRoom} from './state.js'

/** For what cannot tell its size beforehand, such as a bundle. */
const USUAL_BYTES = 256 << 20

/** Private folders for one run's temporary files, made on first use: in local state, if that has room. */
export class Scratch {
  /** By the place that each is in. */
  readonly #directories = new Map<string, string>()
  #count = 0

  /** A path that nothing uses yet, for about this many bytes. */
  newPath(bytes = USUAL_BYTES): string {
    const place = statePlaceWithRoom(bytes)
    const directory = this.#directories.get(place) ?? this.#make(join(place, 'scratch'))
    this.#directories.set(place, directory)
    return join(directory, String(this.#count++))
  }

  remove(): void {
    for (const [place, directory] of this.#directories) {
      removeTree(directory)
      if (place !== statePath() && removeIfEmpty(join(place, 'scratch'))) removeIfEmpty(place)
    }
    this.#directories.clear()
  }

  #make(parent: string): string {
    for (const each of statePlaces('scratch'))
      for (const name of namesIn(each)) if (!isPidInUse(Number.parseInt(name, 10))) removeTree(join(each, name))
    fs.mkdirSync(parent, {recursive: true, mode: 0o700})
    return fs.mkdtempSync(join(parent, `${process.pid}-`))
  }
}
