import fs from 'node:fs'
import {dirname} from 'node:path'
import {setDetails} from '../../system/copy-whole.js'
import {mtimeOf} from '../../system/disk.js'
import {type NameBehaviour, nearestExisting, probeNames} from '../../system/drives.js'
import {ifAble} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import {Scratch} from '../../system/scratch.js'
import {statePath} from '../../system/state.js'

/** Tells whether the disk that is restored to takes two names for one. It is asked only about names that look alike. */
export class Collisions {
  readonly #byDevice = new Map<number, NameBehaviour | undefined>()

  collide(first: string, second: string): boolean {
    const behaviour = this.#behaviourAt(nearestExisting(dirname(second)))
    if (!behaviour) return true
    const fold = (path: string): string => {
      const normal = behaviour.foldsUnicode ? path.normalize('NFD') : path
      return behaviour.foldsCase ? normal.toUpperCase().toLowerCase() : normal
    }
    return fold(first) === fold(second)
  }

  /** Undefined if nothing on that disk can be written to find out. */
  #behaviourAt(folder: string): NameBehaviour | undefined {
    const stats = fs.statSync(osPath(folder))
    if (!this.#byDevice.has(stats.dev))
      this.#byDevice.set(stats.dev, this.#probeInState(stats.dev) ?? this.#probe(folder, stats.dev))
    return this.#byDevice.get(stats.dev)
  }

  /** Where it can, it tries in local state, so that a kill leaves nothing among the user's files. */
  #probeInState(device: number): NameBehaviour | undefined {
    if (fs.statSync(nearestExisting(statePath())).dev !== device) return undefined
    const scratch = new Scratch()
    try {
      return ifAble(() => probeNames(dirname(scratch.newPath(0))))
    } finally {
      scratch.remove()
    }
  }

  #probe(folder: string, device: number): NameBehaviour | undefined {
    const stats = fs.statSync(osPath(folder))
    if (stats.dev !== device) return undefined
    try {
      const behaviour = probeNames(folder)
      setDetails(folder, {mtime: mtimeOf(stats)})
      return behaviour
    } catch {
      return dirname(folder) === folder ? undefined : this.#probe(dirname(folder), device)
    }
  }
}
