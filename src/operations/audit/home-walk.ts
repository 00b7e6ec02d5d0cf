import fs from 'node:fs'
import {dirname} from 'node:path'
import {NotSynced} from '../../catalogue/not-synced.js'
import {serviceSyncing, syncedFolderOf} from '../../catalogue/synced-folders.js'
import {OWN_FOLDER} from '../../destinations/mirror/layout.js'
import {type Child, realPath} from '../../system/disk.js'
import {isMissing} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import {childPath, homeDirectory, isWithin, pathBelow} from '../../system/paths.js'
import {rebuildableTest} from '../../walker/rebuildable.js'
import type {WalkItem} from '../../walker/rule.js'
import {traverse} from '../../walker/traverse.js'
import type {Ignored} from '../shared/ignored.js'
import {type Account, count, emptyAccount, type Fate, type Tally} from './account.js'
import type {CopiedPaths} from './copied-paths.js'
import {Sample} from './sample.js'

export interface HomeWalkInput {
  copies: CopiedPaths
  ignored: Ignored
  /** Destinations and local state, with the fate of all that is in each. */
  ownPlaces: ReadonlyMap<string, Fate>
  signal?: AbortSignal
}

/** What a folder hands down to all that is in it. */
interface Scope {
  path: string
  /** Settles every file here that is not saved. */
  fate?: Fate
  /** Of the own place that it is in. */
  tally?: Tally
  /** A rule leaves the folder out, which lets go of what no other label takes. */
  excluded: boolean
  /** A rule leaves out the synced folder around it. That stands for "synced", and lets go of nothing. */
  leftToService?: boolean
  /** In a synced folder: whether its service leaves an item out. */
  isNotSynced?(item: WalkItem): boolean
}

/** `folder` is the walk's spelling of the synced folder or of one in it, and `real` the service's. */
function notSyncedTest(notSynced: NotSynced, folder: string, real = folder): Scope['isNotSynced'] {
  return ({path, type}) => notSynced.matches(childPath(real, pathBelow(folder, path) as string), type === 'directory')
}

/** One walk of the home, which gives each file and link its fate, or leaves it open for the sections to answer for. */
export class HomeWalk {
  readonly account: Account = emptyAccount()
  /** The sizes of the files and links that nothing accounts for. */
  readonly open = new Map<string, number>()
  /** By label, the files that it takes but has not safely saved. They are counted as at risk. */
  readonly waiting = new Map<string, Sample>()
  /** The outermost folders and files that have a fate other than `saved`, as a whole. */
  readonly settled = new Map<string, Fate>()
  /** For each own place at risk, what it holds that is not saved. */
  readonly placesAtRisk = new Map<string, Tally>()
  readonly openLinks: string[] = []
  readonly workTrees = new Set<string>()
  readonly unreadable = new Map<string, unknown>()
  /** Links that a `from` leads through, or that a mapping follows. */
  readonly followedLinks: string[] = []
  /** Plain backups that no label uses. */
  readonly strayMirrors: string[] = []
  readonly services = new Set<string>()
  readonly #home = homeDirectory()
  readonly #isRebuildable = rebuildableTest(() => {})
  /** The outermost paths in synced folders that are not synced. */
  readonly #notSynced = new Set<string>()
  /** From the root down to the folder being walked. */
  #scopes: Scope[] = []

  constructor(readonly input: HomeWalkInput) {}

  async walk(root: string): Promise<void> {
    const synced = syncedFolderOf(root)
    const isNotSynced = synced && notSyncedTest(new NotSynced(synced.service, synced.root), root, realPath(root))
    const fate = this.input.ignored.has(root) ? 'letGo' : synced && 'synced'
    this.#scopes = [{path: root, fate, excluded: false, isNotSynced}]
    await traverse(
      root,
      {signal: this.input.signal},
      {
        visit: (item) => void this.#visit(item),
        listed: (relativePath, children) => this.#listed(childPath(root, relativePath), children),
        obstacle: (relativePath, obstacle) => {
          if (obstacle.kind === 'unreadable') this.#cannotRead(childPath(root, relativePath), obstacle.error)
        },
      },
    )
  }

  /** The fate that this path has through itself or a folder above it. */
  settledFateOf(path: string): Fate | undefined {
    const isOutermost = dirname(path) === path || this.#notSynced.has(path)
    return this.settled.get(path) ?? (isOutermost ? undefined : this.settledFateOf(dirname(path)))
  }

  /** The walk is depth-first, so the scopes that do not hold this path are done with. */
  #scopeAround(path: string): Scope {
    while (!isWithin((this.#scopes.at(-1) as Scope).path, path)) this.#scopes.pop()
    return this.#scopes.at(-1) as Scope
  }

  #scopeOf(item: WalkItem): Scope {
    const {copies, ownPlaces} = this.input
    const {path} = item
    const outer = this.#scopeAround(path)
    const isNotSynced = outer.fate === 'synced' && outer.isNotSynced?.(item)
    if (isNotSynced) {
      this.#notSynced.add(path)
      // So that a fix names this path, and not the synced folder around it.
      this.settled.set(outer.path, 'synced')
    }
    const isOwnPlace = (outer.fate === 'rebuildable' || outer.fate === 'atRisk') && ownPlaces.has(path)
    const inherited = isNotSynced || isOwnPlace ? undefined : outer.fate
    const fate = inherited ?? this.#ownFateOf(item, Boolean(isNotSynced))
    const excluded = outer.excluded || copies.isExcluded(path)
    if (fate && !inherited) this.settled.set(path, fate)
    else if (excluded && !outer.excluded && !fate && !copies.takes(path)) this.settled.set(path, 'letGo')
    if (fate !== 'atRisk' || inherited) return {...outer, path, fate, excluded}
    const tally = {files: 0, bytes: 0}
    this.placesAtRisk.set(path, tally)
    return {...outer, path, fate, excluded, tally}
  }

  /** The fate of an item that its folder hands none down to. */
  #ownFateOf(item: WalkItem, isNotSynced: boolean): Fate | undefined {
    const {ignored, ownPlaces} = this.input
    const own = ownPlaces.get(item.path)
    if (own) return own
    if (this.#isRebuildable(item)) return 'rebuildable'
    // Inside a synced folder, nobody has asked yet whether the folders above it are let go.
    return (isNotSynced ? ignored.has(item.path) : ignored.matches(item.path)) ? 'letGo' : undefined
  }

  #visit(item: WalkItem): void {
    const scope = this.#scopeOf(item)
    if (item.type === 'directory') return void this.#scopes.push(scope)
    const bytes = item.type === 'file' ? item.stats.size : 0
    const fate = this.#fateOf(item, scope)
    if (fate) count(this.account[fate], bytes)
    else this.open.set(item.path, bytes)
    if (scope.tally && fate === 'atRisk') count(scope.tally, bytes)
    if (!fate && item.type === 'symlink') this.openLinks.push(item.path)
  }

  #fateOf({path, type}: WalkItem, {fate, excluded, leftToService}: Scope): Fate | undefined {
    const {copies} = this.input
    if (copies.isSaved(path)) return 'saved'
    if (fate) return fate
    const taker = copies.takerOf(path)
    if (taker === undefined && type === 'symlink' && copies.takes(path)) {
      this.followedLinks.push(path)
      return 'saved'
    }
    if (taker === undefined && excluded) return 'letGo'
    const trouble = type === 'file' && readingError(path)
    if (trouble) this.unreadable.set(path, trouble)
    // The file may be newer than the label's own walk, or that walk may have failed.
    const label = taker ?? (leftToService ? undefined : copies.mapperOf(path))
    if (label === undefined) return trouble ? 'atRisk' : undefined
    const waiting = this.waiting.get(label) ?? new Sample()
    waiting.add(path)
    this.waiting.set(label, waiting)
    return 'atRisk'
  }

  #listed(path: string, children: readonly Child[]): void {
    const scope = this.#scopeAround(path)
    const names = children.map(({name}) => name)
    if (names.includes(OWN_FOLDER) && !this.input.ownPlaces.has(path) && scope.fate !== 'letGo')
      this.strayMirrors.push(path)
    if (scope.fate) return
    const service = path === this.#home ? undefined : serviceSyncing(path, this.#home, names)
    if (service) {
      scope.fate = 'synced'
      scope.isNotSynced = notSyncedTest(new NotSynced(service, path), path)
      if (scope.excluded && !this.#scopes.at(-2)?.excluded) Object.assign(scope, {excluded: false, leftToService: true})
      this.settled.set(path, 'synced')
      this.services.add(service)
    } else if (names.includes('.git') && (!scope.excluded || this.input.copies.takes(path))) this.workTrees.add(path)
  }

  #cannotRead(path: string, error: unknown): void {
    const {fate, excluded} = this.#scopeAround(path)
    if (fate || excluded) return
    this.unreadable.set(path, error)
    // What it holds is unknown, so it counts as one.
    count(this.account.atRisk, 0)
  }
}

function readingError(path: string): unknown {
  try {
    fs.accessSync(osPath(path), fs.constants.R_OK)
    return undefined
  } catch (error) {
    return isMissing(error) ? undefined : error
  }
}
