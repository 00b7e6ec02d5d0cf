import {dirname} from 'node:path'
import type {Entry, ManifestHeader} from '../manifest/entry.js'
import {type Attributes, toAttributes, valuesOf} from '../system/attribute-set.js'
import {canReadAttributes, type SeenAttributes} from '../system/attributes.js'
import {realPath} from '../system/disk.js'
import {baseName, childPath} from '../system/paths.js'
import {readState, statePath, writeState} from '../system/state.js'

interface Lack {
  attributes?: Attributes
  /** The library was missing, so the disk was never asked. */
  untried?: true
  /** It is a copy, where the backup has a hard link. */
  unlinked?: true
}

type UnheldFile = {paths: [path: string, lack: Lack][]}

const unheldFile = (): string => statePath('unheld.json')

/**
 * What restores could not give to this machine's files, by their real paths. It counts as being there, so that the next
 * backup does not take it for removed: a resource fork outlives a stay on Linux.
 */
export class Unheld {
  readonly #lacks: Map<string, Lack>
  readonly #realFolders = new Map<string, string>()
  #isSaved = true

  constructor() {
    const paths = readState<UnheldFile>(unheldFile())?.paths
    this.#lacks = new Map(Array.isArray(paths) ? paths : [])
  }

  get isEmpty(): boolean {
    return this.#lacks.size === 0
  }

  at(path: string): Lack | undefined {
    if (this.isEmpty) return undefined
    const folder = dirname(path)
    if (!this.#realFolders.has(folder)) this.#realFolders.set(folder, realPath(folder))
    return this.#lacks.get(childPath(this.#realFolders.get(folder) as string, baseName(path)))
  }

  /** The attributes of what is at `path`. Those that were `saved` stand in where they cannot be read. */
  attributesAt(path: string, seen: SeenAttributes, saved: Attributes): Attributes {
    if (typeof seen === 'object' || !canReadAttributes()) return saved
    const lacking = this.at(path)?.attributes
    return lacking === undefined ? seen : toAttributes(new Map([...valuesOf(lacking), ...valuesOf(seen)]))
  }

  /** As `attributesAt`, to set beside an entry. A backup that did not read attributes cannot tell that one is new. */
  comparedWith(header: ManifestHeader, entry: Entry | undefined, path: string, seen: SeenAttributes): Attributes {
    const here = this.attributesAt(path, seen, entry?.attributes)
    if (header.attributesRead || here === undefined) return here
    const saved = valuesOf(entry?.attributes)
    return toAttributes([...valuesOf(here)].filter(([name]) => saved.has(name)))
  }

  /** `target` has no link in its folders. */
  note(target: string, lack: Lack): void {
    if (lack.attributes !== undefined || lack.unlinked) this.#lacks.set(target, lack)
    else if (!this.#lacks.delete(target)) return
    this.#isSaved = false
  }

  save(): void {
    if (!this.#isSaved) writeState(unheldFile(), {paths: [...this.#lacks]} satisfies UnheldFile)
    this.#isSaved = true
  }
}
