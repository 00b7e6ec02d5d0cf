import {dirname, join} from 'node:path'
import {knownCacheFolders, knownPaths} from '../../catalogue/known-paths.js'
import {secretIn} from '../../catalogue/secrets/in-files.js'
import {syncedFolders} from '../../catalogue/synced-folders.js'
import type {Config} from '../../config/types.js'
import {commandFor, type Finding, firstFew} from '../../sections/finding.js'
import {hasEmptyDotGit} from '../../sections/repositories/git/repository.js'
import {offLimitsOf} from '../../sections/shared/off-limits.js'
import {lstatIfPresent, realPath, statIfPresent} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'
import {childPath, homeDirectory, isWithin, pathBelow, withoutTilde, withTilde} from '../../system/paths.js'
import {platform} from '../../system/platform/platform.js'
import {countOf, formatBytes} from '../../system/quantities.js'
import {shellPath} from '../../system/shell-words.js'
import {globTest} from '../../walker/item-glob.js'
import type {WalkItem} from '../../walker/rule.js'
import {traverse} from '../../walker/traverse.js'
import type {Coverage} from './coverage.js'
import type {Ignored} from './ignored.js'

const LARGE_BYTES = 50_000_000
const LARGE_FILES = 1000
/** Whatever is in these is someone's own, however small. */
const PERSONAL_FOLDERS = ['Desktop', 'Documents', 'Movies', 'Music', 'Pictures', 'Videos']
/** Each folder in these belongs to another application, and is weighed alone. */
const SHARED_FOLDERS = ['.config', '.local/share', '.local/state', '.var/app', 'snap']
const NEVER_ENTERED = ['.git', 'node_modules', '__pycache__', '.venv', '.DS_Store', '.localized']

export interface UncoveredFolder {
  /** The deepest path that holds all of it. */
  path: string
  files: number
  bytes: number
}

export interface HomeWalkInput {
  config: Config
  coverage: Coverage
  ignored: Ignored
  signal?: AbortSignal
}

/** One walk of the home directory, for repositories and for what no label takes. */
export class HomeWalk {
  readonly repositories = new Set<string>()
  readonly findings: Finding[] = []
  /** What no label takes, but is too small to count as a finding. */
  readonly small: UncoveredFolder[] = []
  readonly #home = homeDirectory()
  readonly #folders = new Map<string, UncoveredFolder>()
  /** The app-config folders, deepest first. Each folder in them is a project, and someone's own, however small. */
  readonly #codeFolders: string[]
  readonly #projects = new Set<string>()
  readonly #envFiles: string[] = []
  readonly #known = knownPaths()
  readonly #elsewhere: Set<string>

  constructor(readonly input: HomeWalkInput) {
    this.#codeFolders = input.config.labels
      .flatMap((label) => label.appConfigs.map(({from}) => from))
      .filter((from) => !isWithin(from, this.#home) && !withTilde(from).startsWith('~/.'))
      .sort((a, b) => b.length - a.length)
    const realHome = realPath(this.#home)
    const places = [...offLimitsOf(input.config).keys(), ...syncedFolders().flatMap(({root}) => [root, realPath(root)])]
    this.#elsewhere = new Set([
      ...places.map((place) => withoutTilde(withTilde(place, realHome))),
      ...knownCacheFolders(),
      // macOS guards most of it, and fills it with caches. The known settings in it are checked one by one.
      ...[platform().libraryFolder ?? []].flat().map((name) => join(this.#home, name)),
    ])
  }

  async run(): Promise<void> {
    const {config, coverage, ignored} = this.input
    for (const known of this.#known) if (!ignored.has(known.path)) await this.#checkKnown(known)
    const froms = config.labels.flatMap((label) => label.appConfigs).map(({from}) => from)
    const outside = froms.filter((from) => statIfPresent(from) && !isWithin(realPath(this.#home), realPath(from)))
    for (const root of new Set([this.#home, ...outside])) if (!ignored.has(root)) await this.#walk(root)
    for (const path of this.#envFiles) {
      if (!(await coverage.isTracked(path))) this.#uncovered(path, 'no label covers it, and git does not track it')
    }
    for (const [group, {path, files, bytes}] of [...this.#folders].sort((a, b) => b[1].bytes - a[1].bytes)) {
      const isPersonal = PERSONAL_FOLDERS.includes(pathBelow(this.#home, group) ?? '')
      const message = `no label covers ${countOf(files, 'file')}, ${formatBytes(bytes)}`
      if (this.#projects.has(group)) this.#uncovered(path, `is no repository, and ${message}`)
      else if (!isPersonal && bytes < LARGE_BYTES && files < LARGE_FILES) this.small.push({path, files, bytes})
      else this.#uncovered(isPersonal ? group : path, message)
    }
  }

  #uncovered(path: string, message: string): void {
    this.findings.push({kind: 'uncovered', path, message, fix: commandFor(this.input.config, 'add', shellPath(path))})
  }

  async #visitAll(root: string, visit: (item: WalkItem) => boolean): Promise<void> {
    const {coverage, ignored, signal} = this.input
    await traverse(
      root,
      {signal},
      {
        visit: (item) =>
          !NEVER_ENTERED.includes(item.name) &&
          !this.#elsewhere.has(item.path) &&
          !ignored.matches(item.path) &&
          visit(item),
        listed: (relativePath, children) => {
          const path = childPath(root, relativePath)
          if (children.some(({name}) => name === '.git') && !hasEmptyDotGit(path)) this.repositories.add(path)
        },
        obstacle: (relativePath, obstacle) => {
          const path = childPath(root, relativePath)
          // In a mapping it is the backup's to report, or is excluded, as a database volume often is.
          if (obstacle.kind !== 'unreadable' || coverage.isDecided(path)) return
          const message = `cannot be read: ${reasonOf(obstacle.error)}`
          this.findings.push({kind: 'unchecked', path, message, fix: `sudo chmod -R u+rX ${shellPath(path)}`})
        },
      },
    )
  }

  async #checkKnown({path, tool, secret, caches}: ReturnType<typeof knownPaths>[number]): Promise<void> {
    const {coverage} = this.input
    const isCache = caches.map((glob) => globTest(`/${glob}`, path))
    const files: string[] = []
    if (!statIfPresent(path)?.isDirectory()) files.push(path)
    // A link that is saved as a link is judged by its target, with the other links.
    else if (!coverage.takes(path) || !lstatIfPresent(path)?.isSymbolicLink()) {
      await this.#visitAll(path, (item) => {
        if (isCache.some((matches) => matches(item))) return false
        if (item.type === 'file') files.push(item.path)
        return true
      })
    }
    const left: string[] = []
    for (const file of files.filter((each) => !coverage.isDecided(each))) {
      const real = realPath(file)
      if (!coverage.takes(real) && !(await coverage.isTracked(real))) left.push(pathBelow(path, file) as string)
    }
    if (left.length === 0) return
    const which = left.length < files.length ? `: ${firstFew(left)}` : ''
    this.#uncovered(path, `no label covers these ${secret ? 'secrets' : 'settings'} of ${tool}${which}`)
  }

  async #walk(root: string): Promise<void> {
    const {coverage} = this.input
    const known = new Set(this.#known.map(({path}) => path))
    const loose: WalkItem[] = []
    // The walk is depth-first, so this is the outermost repository around the item, if it is in one.
    let repository: string | undefined
    await this.#visitAll(root, (item) => {
      if (known.has(item.path)) return false
      const parent = dirname(item.path)
      if (repository === undefined || !isWithin(repository, parent)) {
        repository = parent !== this.#home && this.repositories.has(parent) ? parent : undefined
      }
      if (item.type !== 'file') return true
      const isEnv = /^\.env(\.|$)/.test(item.name)
      if ((repository !== undefined && !isEnv) || coverage.isDecided(item.path)) return true
      if (isEnv && secretIn(item.path)) this.#envFiles.push(item.path)
      else if (repository === undefined && this.repositories.has(root)) loose.push(item)
      else if (repository === undefined) this.#weigh(root, item)
      return true
    })
    // A home that is a repository tracks a few files and ignores the rest, which it therefore does not speak for.
    for (const item of loose) if (!(await coverage.isTracked(item.path))) this.#weigh(root, item)
  }

  #weigh(root: string, {path, relativePath, stats}: WalkItem): void {
    const shared = SHARED_FOLDERS.find((folder) => isWithin(folder, relativePath)) ?? ''
    const code = this.#codeFolders.find((from) => pathBelow(from, dirname(path)))
    const parent = code ?? join(root, shared)
    const group = join(parent, pathBelow(parent, path)?.split('/')[0] ?? '')
    if (code) this.#projects.add(group)
    const folder = this.#folders.get(group) ?? {path: path === group ? path : dirname(path), files: 0, bytes: 0}
    while (!isWithin(folder.path, path)) folder.path = dirname(folder.path)
    folder.files++
    folder.bytes += stats.size
    this.#folders.set(group, folder)
  }
}
