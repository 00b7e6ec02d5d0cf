import {dirname} from 'node:path'
import type {Config} from '../../config/types.js'
import {type Root, sourcePathOf} from '../../mappings/roots.js'
import {Git, splitRecords} from '../../sections/repositories/git/git.js'
import {folderSourcesOf} from '../../sections/table.js'
import {realPath} from '../../system/disk.js'
import {ancestorsOf, childPath, pathBelow} from '../../system/paths.js'
import {workTreeOf} from '../../system/places.js'
import type {BackupPlan} from '../shared/backup-plan/plan.js'

/** Which paths on this machine have a copy, or will have after the next backup. */
export class Coverage {
  /** Files and links, under the config's spelling and their real one, and every folder above them. */
  readonly #taken = new Set<string>()
  readonly #mappings: {root: Root; from: string}[]
  readonly #tracked = new Map<string, Promise<Set<string>>>()

  constructor(
    config: Config,
    readonly signal?: AbortSignal,
  ) {
    this.#mappings = config.labels
      .flatMap(folderSourcesOf)
      .flatMap(({spec, root}) => ('patterns' in spec ? root : []))
      .flatMap((root) => [...new Set([root.from, realPath(root.from)])].map((from) => ({root, from})))
  }

  addPlan({entries, toStore}: BackupPlan): void {
    const realFolders = new Map<string, string>()
    for (const entry of [...entries, ...toStore.map(({file}) => file)]) {
      if (!entry || (entry.type === 'file' && entry.kind === 'generated')) continue
      if (entry.type === 'directory' && entry.implied) continue
      const path = sourcePathOf(entry)
      const folder = dirname(path)
      if (!realFolders.has(folder)) realFolders.set(folder, realPath(folder))
      this.#take(path)
      this.#take(realFolders.get(folder) + path.slice(folder.length))
    }
  }

  #take(path: string): void {
    for (let at = path; !this.#taken.has(at); at = dirname(at)) this.#taken.add(at)
  }

  /** Whether a label takes this path, or something in it. */
  takes(path: string): boolean {
    return this.#taken.has(path)
  }

  /** As `takes`, or it lies in a mapping whose rules leave it out, which is a decision and no oversight. */
  isDecided(path: string): boolean {
    return (
      this.takes(path) ||
      this.#mappings.some(({root, from}) => {
        const below = pathBelow(from, path)
        return below !== undefined && root.covers(below)
      })
    )
  }

  /** Whether git tracks this path, or something in it. Its repository is judged as a whole. */
  async isTracked(path: string): Promise<boolean> {
    const workTree = workTreeOf(path)
    if (!workTree) return false
    if (!this.#tracked.has(workTree)) this.#tracked.set(workTree, this.#listTracked(workTree))
    return (await this.#tracked.get(workTree))?.has(path) === true
  }

  async #listTracked(workTree: string): Promise<Set<string>> {
    // If git cannot tell, nothing counts as tracked, and the repository's own check says why.
    const listed = await new Git(workTree, this.signal).bytes(['ls-files', '-z']).catch(() => Buffer.alloc(0))
    const names = splitRecords(listed, '\0').flatMap((name) => ['', ...ancestorsOf(name), name])
    return new Set(names.map((name) => childPath(workTree, name)))
  }
}
