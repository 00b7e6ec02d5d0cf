// Turns a walk into entries, for mappings and app-config alike.

import type {Stats} from 'node:fs'
import type {Origin} from '../../manifest/entry.js'
import {readAttributes} from '../../system/attributes.js'
import {type Child, inodeOf, mtimeOf, namesIn, permissionsOf, readLink, statIfPresent} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'
import {mayHaveHoles, storedBytesOf} from '../../system/holes.js'

import {childPath, isWithin, overlap, parentOf} from '../../system/paths.js'
import {shellPath} from '../../system/shell-words.js'
import {NO_STAMP, stampOf} from '../../system/stamp.js'
import type {ConfiguredRule} from '../../walker/compile-rules.js'
import type {Rule, WalkItem} from '../../walker/rule.js'
import {type Obstacle, type TraverseOptions, traverse, type Visitor} from '../../walker/traverse.js'
import type {Collector, FileDetails, FoundFile, FoundFolder} from '../source.js'
import type {FolderStamps} from './folder-stamps.js'
import {OffLimits} from './off-limits.js'
import {Databases} from './sqlite/databases.js'
import {TreeFile} from './tree-file.js'

export interface TreeSpec {
  origin: Origin
  from: string
  optional: boolean
  dropEmptyDirs?: boolean
  /** The paths that the config lists by name. */
  named?: readonly string[]
  /** Whether a folder was chosen in its own right, and does not merely lead to what was. '' is the root. */
  isChosen(relativePath: string): boolean
  /** Also hears of each folder's children. */
  onListed?(relativePath: string, children: readonly Child[]): void
}

interface OpenFolder {
  item: Pick<WalkItem, 'relativePath' | 'stats'>
  parent?: OpenFolder
  chosen: boolean
  added: boolean
  found?: FoundFolder
}

/** The next walk must enter this folder, to judge something again or to say something again. */
function unstamp(folder: OpenFolder | undefined): void {
  if (folder?.found) folder.found.stamp = NO_STAMP
}

function detailsOf(stats: Stats): FileDetails {
  const details = {size: stats.size, mode: permissionsOf(stats), mtime: mtimeOf(stats), stamp: stampOf(stats)}
  if (stats.nlink === 1 && !mayHaveHoles(stats)) return details
  return {...details, inode: inodeOf(stats), storedBytes: mayHaveHoles(stats) ? storedBytesOf(stats) : undefined}
}

const LINK_TROUBLE = {
  loop: 'following this link would loop, so it is saved as a link',
  visited: 'this link leads to a folder that is saved already, so it is saved as a link',
  dangling: 'this link leads nowhere, so it is saved as a link',
}

export const HOLDS_NO_DATA = 'skipped: a socket, FIFO or device holds no data to save'

/** Finder leaves this in any folder that it shows, a bare mount point too. */
export const isNoise = (name: string): boolean => name === '.DS_Store'

/** One walk of a `from`, which tells a Collector what to store. */
export class Tree implements Visitor {
  readonly offLimits: OffLimits
  readonly #databases = new Databases()
  /** From the root down to the folder being walked. */
  readonly #open: OpenFolder[] = []
  #followsLinks = false
  #stamps: FolderStamps | undefined
  /** Relative paths in which nothing but folders has been met so far, taken or not. */
  stillEmpty = new Set<string>()

  constructor(
    readonly spec: TreeSpec,
    readonly collector: Collector,
  ) {
    this.offLimits = new OffLimits(collector.offLimits)
  }

  /** Whether `from` can be walked. If not, the collector has been told why. */
  checkRoot(): boolean {
    const {from, origin, optional} = this.spec
    try {
      const stats = statIfPresent(from)
      const why = this.offLimits.whyPath(from)
      if (!stats) this.collector.absent({path: origin.to, source: from, state: 'missing', optional})
      else if (why)
        this.#refuse('', `it is inside ${why}, so it is not backed up`, 'Move the destination out of the way.')
      else if (!stats.isDirectory())
        this.#refuse('', '`from` must be a folder', 'Give its folder as `from`, and its name under `files`.')
      else this.#open.push({item: {relativePath: '', stats}, chosen: this.spec.isChosen(''), added: origin.to === ''})
    } catch (error) {
      this.obstacle('', {kind: 'unreadable', error})
    }
    return this.#open.length > 0
  }

  /** With `stamps`, it gives folders theirs, and stays out of those in which nothing has changed. */
  async walk(options: TraverseOptions, stamps?: FolderStamps): Promise<void> {
    this.#stamps = stamps
    this.#followsLinks = options.followSymlinks ?? false
    if (this.spec.isChosen('')) this.addOpenFolders()
    const {focus, signal} = this.collector
    await traverse(this.spec.from, {...options, revisit: true, focus, signal}, this)
    for (const sidecar of this.#databases.ordinaryFiles()) this.collector.add(sidecar)
  }

  visit(item: WalkItem, rule: Rule | undefined, partial: boolean): boolean {
    const parent = this.#closeUpTo(item)
    if (!this.#stamps?.isSteady(item, true)) unstamp(parent)
    else if (item.type === 'directory' && !partial && this.#fold(item, this.#stamps)) return false
    const why = this.#whyOffLimits(item, parent, partial)
    if (why) {
      unstamp(parent)
      const named =
        this.spec.named?.filter((each) => isWithin(item.relativePath, each) && each !== item.relativePath) ?? []
      for (const each of named)
        this.#refuse(each, `it is inside ${why}, so it is not backed up`, 'Move the destination out of the way.')
      if (named.length === 0)
        this.collector.notify({level: 'note', path: item.path, message: `left out, as it is ${why}`})
      return false
    }
    if (rule) this.collector.decided?.(item, rule, true)
    const {relativePath} = item
    if (item.type === 'directory') {
      const chosen = !partial && this.spec.isChosen(relativePath)
      this.#open.push({item, parent, chosen, added: false})
      if (chosen && !this.spec.dropEmptyDirs) this.addOpenFolders()
      return true
    }
    const {origin} = this.spec
    const path = this.#storedPathOf(relativePath)
    if (!parent.added) this.addOpenFolders()
    if (!isNoise(item.name)) this.#noteContent(relativePath)
    if (item.type === 'symlink') {
      this.collector.add({
        type: 'symlink',
        path,
        origin,
        mtime: mtimeOf(item.stats),
        target: readLink(item.path),
        source: item.path,
        seenAttributes: readAttributes(item.path),
      })
      return true
    }
    const file: FoundFile =
      this.collector.untouched?.(path, origin, item) ?? new TreeFile(path, origin, detailsOf(item.stats))
    if (!parent.chosen && this.spec.named?.includes(relativePath)) file.named = true
    const byRule = (rule as ConfiguredRule | undefined)?.spec?.action === 'sqlite'
    const found = this.#databases.consider(file, item, byRule, !parent.chosen || this.#followsLinks)
    if (found) this.collector.add(found)
    return true
  }

  excluded(item: WalkItem, rule: Rule): void {
    if (!isNoise(item.name)) this.#noteContent(item.relativePath)
    if (this.#stamps && !this.#stamps.isSteady(item, false)) this.#unstampAt(parentOf(item.relativePath))
    this.collector.decided?.(item, rule, false)
  }

  listed(relativePath: string, children: readonly Child[]): void {
    this.#databases.listed(relativePath, children)
    this.spec.onListed?.(relativePath, children)
  }

  obstacle(relativePath: string, obstacle: Obstacle): void {
    const source = childPath(this.spec.from, relativePath)
    const path = childPath(this.spec.origin.to, relativePath)
    const {collector} = this
    this.#noteContent(relativePath)
    for (const folder of [relativePath, parentOf(relativePath)]) this.#unstampAt(folder)
    if (obstacle.kind === 'missing') collector.absent({path, source, state: 'missing', optional: this.spec.optional})
    else if (obstacle.kind === 'vanished')
      collector.notify({level: 'note', path: source, message: 'it vanished during the backup'})
    else if (obstacle.kind === 'special') {
      collector.notify({
        level: 'warning',
        path: source,
        message: HOLDS_NO_DATA,
      })
    } else if (obstacle.kind === 'unreadable') {
      collector.keep(path)
      collector.notify({
        level: 'problem',
        path: source,
        message: `cannot be read (${reasonOf(obstacle.error)}); any earlier backup of it stays`,
        fix: `Make it readable, or leave it out: computer-refresh exclude CONFIG ${shellPath(source)}`,
      })
    } else {
      // What it led to may be on a drive that is unplugged, which is no deletion.
      if (obstacle.kind === 'dangling')
        collector.absent({path, source, state: 'dangling', optional: this.spec.optional})
      collector.notify({level: 'warning', path: source, message: LINK_TROUBLE[obstacle.kind]})
    }
  }

  /** Reports a searched folder that holds nothing at all. One that cannot be listed is reported by the walk. */
  reportIfEmpty(relativePath = ''): void {
    const {from, origin, optional} = this.spec
    const source = childPath(from, relativePath)
    try {
      if (!namesIn(source).every(isNoise)) return
      const state = statIfPresent(source) ? 'empty' : 'gone'
      this.collector.absent({path: childPath(origin.to, relativePath), source, state, optional})
    } catch {
      return
    }
  }

  /** Records the folders that lead to where the walk is now. */
  addOpenFolders(): void {
    const {origin, from} = this.spec
    for (const folder of this.#open) {
      if (folder.added) continue
      const {relativePath, stats} = folder.item
      folder.added = true
      const implied = !folder.chosen || this.offLimits.holdsZip(stats)
      const source = childPath(from, relativePath)
      const seenAttributes = implied ? undefined : readAttributes(`${source}/.`)
      folder.found = {
        type: 'directory',
        path: this.#storedPathOf(relativePath),
        origin,
        mode: permissionsOf(stats),
        mtime: implied ? 0 : mtimeOf(stats),
        implied: implied || undefined,
        mount: (folder.parent && folder.parent.item.stats.dev !== stats.dev) || undefined,
        source,
        seenAttributes,
        stamp: implied || seenAttributes !== undefined ? undefined : this.#stamps?.of(source, stats),
      }
      this.collector.add(folder.found)
    }
  }

  /** Takes a folder whole, as the last backup has it, if nothing in it has changed. */
  #fold({relativePath, path: source}: WalkItem, stamps: FolderStamps): boolean {
    // What the config names is walked until something is met in it, so that its being empty or left out is always said.
    for (const named of this.stillEmpty) if (overlap(named, relativePath)) return false
    const {origin} = this.spec
    const folder = this.collector.fold?.(this.#storedPathOf(relativePath), origin, stamps.ofRules)
    if (!folder) return false
    const {
      entry: {path, mode, mtime},
      stamp,
    } = folder
    this.addOpenFolders()
    this.collector.add({type: 'directory', path, origin, mode, mtime, source, stamp})
    return true
  }

  /** One is kept for each find. `join` makes a single string, where `childPath` leaves a chain three times as large. */
  #storedPathOf(relativePath: string): string {
    const {to} = this.spec.origin
    return to === '' || relativePath === '' ? to + relativePath : [to, relativePath].join('/')
  }

  #unstampAt(relativePath: string): void {
    unstamp(this.#open.findLast(({item}) => item.relativePath === relativePath))
  }

  #noteContent(relativePath: string): void {
    if (this.stillEmpty.size === 0) return
    for (const named of this.stillEmpty) if (overlap(named, relativePath)) this.stillEmpty.delete(named)
  }

  #closeUpTo(item: WalkItem): OpenFolder {
    const parentLength = Math.max(0, item.relativePath.length - item.name.length - 1)
    for (;;) {
      const folder = this.#open.at(-1) as OpenFolder
      // The walk is depth-first, so the open folder with a path of this length is the parent.
      if (folder.item.relativePath.length <= parentLength) return folder
      this.#open.pop()
    }
  }

  #whyOffLimits(item: WalkItem, parent: OpenFolder, partial: boolean): string | undefined {
    const {offLimits} = this
    const why = offLimits.whyChild(parent.item, item.name)
    if (why || item.type !== 'directory') return why
    if (partial || this.#followsLinks) return offLimits.whyFolder(item.stats) ?? offLimits.whyPath(item.path)
    // A folder that is only searched is not examined, unless its name gives cause.
    return this.spec.isChosen(item.relativePath) || offLimits.hasName(item.name)
      ? offLimits.whyFolder(item.stats)
      : undefined
  }

  #refuse(relativePath: string, message: string, fix: string): void {
    this.collector.keep(childPath(this.spec.origin.to, relativePath))
    this.collector.notify({level: 'problem', path: childPath(this.spec.from, relativePath), message, fix})
  }
}
