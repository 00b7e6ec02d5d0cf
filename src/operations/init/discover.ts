import fs from 'node:fs'
import {basename, join} from 'node:path'
import {type KnownPath, knownCacheFolders, knownPaths} from '../../catalogue/known-paths.js'
import {secretIn} from '../../catalogue/secrets/in-files.js'
import {syncedFolderOf} from '../../catalogue/synced-folders.js'
import {CODE_FOLDERS, PERSONAL_FOLDERS} from '../../catalogue/tools.js'
import {literalGlob} from '../../config/yaml-text.js'
import {readDirectory, realPath} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import type {Notify} from '../../system/notice.js'
import {childPath, homeDirectory, isWithin, pathBelow, withTilde} from '../../system/paths.js'
import {isFolder, throughHome} from '../../system/places.js'
import {type Contents, lookInside} from './look-inside.js'

/** One line of the checklist. */
export interface Finding {
  name: string
  kind: 'settings' | 'secrets' | 'code' | 'personal'
  /** Absolute. */
  paths: string[]
  /** Globs, starting with `~/` or `/`, for what to leave out of them. */
  exclude: string[]
  /** Not measured for code folders, of which little is saved, nor for personal folders unless asked. */
  bytes?: number
  /** There was too much to count, so `bytes` is only a floor. */
  isLarger?: boolean
  chosen: boolean
}

export interface DiscoveryOptions {
  measurePersonal: boolean
  notify: Notify
  signal?: AbortSignal
}

const inHome = (names: readonly string[]): string[] => names.map((name) => join(homeDirectory(), name))

function globOf(path: string): string {
  return childPath(withTilde(path) === path ? '' : '~', literalGlob(pathBelow(homeDirectory(), path) ?? path))
}

function canRead(path: string, notify: Notify): boolean {
  try {
    fs.accessSync(osPath(path), fs.constants.R_OK)
    return true
  } catch (error) {
    notify({level: 'warning', path, message: `left out, as it cannot be read: ${reasonOf(error)}`})
    return false
  }
}

/** What is in this home that is worth saving. */
class Discovery {
  readonly findings: Finding[] = []
  readonly #known: KnownPath[] = knownPaths()
  readonly #caches = knownCacheFolders().map(realPath)

  constructor(readonly options: DiscoveryOptions) {}

  #record(name: string, kind: Finding['kind'], path: string, {bytes, isLarger}: Partial<Contents>): Finding {
    let finding = this.findings.find((each) => each.name === name && each.kind === kind)
    if (!finding) {
      finding = {name, kind, paths: [], exclude: [], chosen: kind !== 'personal'}
      this.findings.push(finding)
    }
    finding.paths.push(path)
    if (bytes !== undefined) finding.bytes = (finding.bytes ?? 0) + bytes
    if (isLarger) finding.isLarger = true
    return finding
  }

  /** A dotfile that links into a folder of one's own would dangle on the next machine without its target. */
  #follow(link: string, known: KnownPath): void {
    const real = realPath(link)
    const path = throughHome(real)
    if (
      !pathBelow(homeDirectory(), path) ||
      !fs.existsSync(osPath(link)) ||
      this.#caches.some((cache) => isWithin(cache, real))
    )
      return

    if (this.#known.some((other) => isWithin(other.path, path) || isWithin(path, other.path))) return
    // A folder that is merely linked from inside the settings could be anything, of any size.
    if (link === known.path || fs.statSync(osPath(path)).isFile()) this.#known.push({...known, path})
  }

  async #examine(known: KnownPath): Promise<void> {
    const {tool, path, secret, caches} = known
    const contents = await lookInside(path, caches, this.options.signal)
    for (const link of contents.links) this.#follow(link, known)
    const strays = secret ? [] : contents.files.filter((file) => secretIn(file))
    for (const stray of strays) {
      const message = 'seems to hold a secret, so it goes to the encrypted label'
      this.options.notify({level: 'note', path: stray, message})
      this.#record(tool, 'secrets', stray, {bytes: fs.statSync(osPath(stray)).size})
    }
    if (strays.includes(path)) return
    const {exclude} = this.#record(tool, secret ? 'secrets' : 'settings', path, contents)
    exclude.push(...strays.map(globOf), ...(contents.isFolder ? caches.map((glob) => `${globOf(path)}/${glob}`) : []))
  }

  async findTools(): Promise<void> {
    // Link targets join the list while it is being read.
    for (const known of this.#known) if (canRead(known.path, this.options.notify)) await this.#examine(known)
  }

  findCode(): void {
    const skipped = inHome([...PERSONAL_FOLDERS, 'Library', 'Downloads', 'Applications', 'snap', 'go'])
    const others = foldersIn(homeDirectory()).filter(
      (folder) => !skipped.includes(folder) && !syncedFolderOf(folder) && holdsRepository(folder, 2),
    )
    const dotfiles = inHome(['.dotfiles', '.local/share/chezmoi'])
    const taken = [...this.#caches]
    for (const folder of [...inHome(CODE_FOLDERS), ...others, ...dotfiles]) {
      // The real path also gives the true case of a name, where ~/code and ~/Code are one folder.
      const real = realPath(folder)
      const isMiscased =
        basename(real) !== basename(folder) && fs.existsSync(folder) && !fs.lstatSync(folder).isSymbolicLink()
      if (!isFolder(folder) || isMiscased || taken.some((other) => isWithin(other, real))) continue
      taken.push(real)
      if (canRead(folder, this.options.notify)) this.#record(withTilde(folder), 'code', folder, {})
    }
  }

  async findPersonal(): Promise<void> {
    for (const folder of inHome(PERSONAL_FOLDERS).filter(isFolder)) {
      const contents = this.options.measurePersonal ? await lookInside(folder, [], this.options.signal) : {}
      this.#record(withTilde(folder), 'personal', folder, contents)
    }
  }
}

function foldersIn(folder: string): string[] {
  try {
    const children = readDirectory(folder).filter(
      (child) => child.isDirectory() && !/^\.|^node_modules$/.test(child.name),
    )
    return children.map(({name}) => childPath(folder, name)).sort()
  } catch {
    return []
  }
}

function holdsRepository(folder: string, depth: number): boolean {
  if (fs.existsSync(osPath(`${folder}/.git`))) return true
  return depth > 0 && foldersIn(folder).some((inner) => holdsRepository(inner, depth - 1))
}

export async function discover(options: DiscoveryOptions): Promise<Finding[]> {
  const discovery = new Discovery(options)
  await discovery.findTools()
  discovery.findCode()
  await discovery.findPersonal()
  return discovery.findings
}
