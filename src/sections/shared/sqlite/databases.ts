import fs from 'node:fs'
import {type Child, lstatIfPresent, realPath} from '../../../system/disk.js'
import {osPath} from '../../../system/names.js'
import {childPath} from '../../../system/paths.js'
import {DATA_SIDECARS, isDatabase, isFalseSidecar, SIDECAR_ENDING} from '../../../system/sqlite-files.js'
import {combineStamps, NO_STAMP, settledStampOf} from '../../../system/stamp.js'
import type {WalkItem} from '../../../walker/rule.js'
import {altered, type FoundFile} from '../../source.js'

const DATA_SIDECAR = /-(?:wal|journal)$/

/** Covers the sidecars, since a commit may touch nothing but the WAL. */
function stampOfDatabase(path: string): number {
  const files = [path, ...DATA_SIDECARS.map((suffix) => path + suffix)].map(lstatIfPresent)
  const stamps = files.map((stats) => (stats ? settledStampOf(stats) : -1))
  return stamps.includes(NO_STAMP) ? NO_STAMP : combineStamps(...stamps)
}

/** Picks out, during one walk, the SQLite databases of which a raw copy would be worthless. */
export class Databases {
  /** Relative paths that have a WAL or journal beside them. */
  readonly #withSidecar = new Set<string>()
  readonly #snapshotted = new Set<string>()
  readonly #possibleSidecars: FoundFile[] = []

  listed(relativePath: string, children: readonly Child[]): void {
    for (const {name} of children) {
      if (DATA_SIDECAR.test(name)) this.#withSidecar.add(childPath(relativePath, name.replace(DATA_SIDECAR, '')))
    }
  }

  /** What to store for this file now, if anything. `unlisted` says that its real folder may not have been listed. */
  consider(file: FoundFile, item: WalkItem, byRule: boolean, unlisted: boolean): FoundFile | undefined {
    const listedAsLive = this.#withSidecar.size > 0 && this.#withSidecar.has(item.relativePath)
    if (!byRule && !listedAsLive && !unlisted) return this.#unlessSidecar(file, item)
    const path = realPath(item.path)
    const isLive = (): boolean => DATA_SIDECARS.some((suffix) => fs.existsSync(osPath(path + suffix)))
    if (!(byRule || isLive()) || !isDatabase(path)) return this.#unlessSidecar(file, item)
    this.#snapshotted.add(file.path)
    return altered(file, {
      kind: 'sqlite',
      stamp: stampOfDatabase(path),
      prepare: async (scratch, notify) => (await import('./snapshot.js')).snapshotDatabase(path, scratch, notify),
    })
  }

  /** Whether it is part of a database is known only when the walk has ended. */
  #unlessSidecar(file: FoundFile, {name}: WalkItem): FoundFile | undefined {
    return SIDECAR_ENDING.test(name) ? void this.#possibleSidecars.push(file) : file
  }

  /** The files that are only named like sidecars. Those of a database are part of its snapshot. */
  ordinaryFiles(): FoundFile[] {
    return this.#possibleSidecars.filter(
      (file) => !this.#snapshotted.has(file.path.replace(SIDECAR_ENDING, '')) || isFalseSidecar(file.source as string),
    )
  }
}
