import {dirname} from 'node:path'
import type {Config} from '../../config/types.js'
import type {Entry} from '../../manifest/entry.js'
import {type Root, sourcePathOf} from '../../mappings/roots.js'
import type {Found} from '../../sections/source.js'
import {folderSourcesOf} from '../../sections/table.js'
import {realPath} from '../../system/disk.js'
import {PathList} from '../../system/path-list.js'
import {childPath, homeDirectory, pathBelow} from '../../system/paths.js'
import {platform} from '../../system/platform/platform.js'
import {Spelling} from '../../system/spelling.js'
import {SIDECARS} from '../../system/sqlite-files.js'

/** What a label's plan says of the files on this machine. */
export interface LabelCopies {
  name: string
  /** What its backup holds in this very version. Empty unless that backup is sound. */
  current: Iterable<Entry>
  /** All else that it would hold after a backup made now. */
  pending: Iterable<Entry | Found>
  /** What its rules leave out, as its own walk saw it. */
  excluded: Iterable<string>
}

const isCopy = (entry: Entry | Found): boolean =>
  entry.type === 'symlink' || (entry.type === 'file' && entry.kind !== 'generated')

/**
 * Which of this machine's paths the labels copy. A file counts only under the path that a restore gives it back at, so
 * one that a label reaches through a link does not count under its real name.
 */
export class CopiedPaths {
  readonly #saved = new PathList()
  /** The files and links that each label takes, and has not safely saved. */
  readonly #pending: {label: string; paths: PathList}[] = []
  readonly #folders = new Set<string>()
  readonly #excluded = new Set<string>()
  readonly #mappings: {label: string; root: Root}[]
  readonly #home = homeDirectory()
  readonly #realHome = realPath(this.#home)
  readonly #spelling = platform().foldsNames ? new Spelling(this.#home) : undefined

  constructor(config: Config) {
    this.#mappings = config.labels.flatMap((label) =>
      folderSourcesOf(label).flatMap(({spec, root}) => ('patterns' in spec ? {label: label.name, root} : [])),
    )
  }

  add({name, current, pending, excluded}: LabelCopies): void {
    const paths = new PathList()
    this.#pending.push({label: name, paths})
    for (const entry of current) this.#take(entry, this.#saved)
    for (const entry of pending) this.#take(entry, paths)
    for (const path of excluded) this.#excluded.add(this.#inHome(path))
  }

  isSaved(path: string): boolean {
    return this.#saved.includes(path)
  }

  /** The label whose next backup would save this file or link. */
  takerOf(path: string): string | undefined {
    return this.#pending.findLast(({paths}) => paths.includes(path))?.label
  }

  /** Whether a label takes this path, or something in it. */
  takes(path: string): boolean {
    return this.#folders.has(path) || this.isSaved(path) || this.takerOf(path) !== undefined
  }

  isExcluded(path: string): boolean {
    return this.#excluded.has(path)
  }

  /** The label whose mapping reaches this path, whether or not its walk found anything there. */
  mapperOf(path: string): string | undefined {
    const reaches = ({from, covers}: Root): boolean => {
      const below = pathBelow(this.#inHome(from), path)
      return below !== undefined && covers(below)
    }
    return this.#mappings.find(({root}) => reaches(root))?.label
  }

  #take(entry: Entry | Found, paths: PathList): void {
    const path = this.#inHome(sourcePathOf(entry))
    if (entry.type === 'directory' && !entry.implied) this.#addFolder(path)
    if (!isCopy(entry)) return
    paths.pushIfNew(path)
    this.#addFolder(dirname(path))
    // A database's snapshot holds what its WAL or journal did.
    if (entry.type === 'file' && entry.kind === 'sqlite') for (const suffix of SIDECARS) paths.pushIfNew(path + suffix)
  }

  /** The home may itself lie behind a link, and the YAML file may spell it either way. */
  #inHome(path: string): string {
    const below = pathBelow(this.#realHome, path)
    const inHome = below === undefined ? path : childPath(this.#home, below)
    return this.#spelling?.of(inHome) ?? inHome
  }

  #addFolder(path: string): void {
    for (let at = path; !this.#folders.has(at); at = dirname(at)) this.#folders.add(at)
  }
}
