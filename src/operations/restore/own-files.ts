import {dirname} from 'node:path'
import {machineBoundFinder} from '../../catalogue/machine-bound.js'
import {isEncrypted} from '../../destinations/address.js'
import {isFromThisMachine} from '../../ledger/ledger.js'
import type {Entry} from '../../manifest/entry.js'
import {findByPath} from '../../manifest/search.js'
import {moveToThisHome} from '../../mappings/homes.js'
import {restoreFlagsFor, SECTIONS} from '../../sections/table.js'
import {lstatIfPresent, mtimeOf, namesIn, readLink, realPath} from '../../system/disk.js'
import {sha256Of} from '../../system/ids.js'
import {ancestorsOf, baseName, childPath, homeDirectory, pathBelow} from '../../system/paths.js'
import {countOf} from '../../system/quantities.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import {readIfText} from '../../system/text-files.js'
import type {EntryGlobs} from '../shared/entry-globs.js'
import {isTemporaryName} from '../shared/journal/changes.js'
import {isLibraryData, libraryPath} from '../shared/machine-bound.js'
import {isSameTime} from './existing.js'
import {isRewrittenCopy} from './rewritten-text.js'
import type {Part, Placed, TargetRoot} from './step.js'

const MOST_NAMED = 6

/** These paths of the home or, if they are too many for a command line, folders that hold them all. */
function fewFoldersFor(paths: readonly string[]): string[] {
  const home = homeDirectory()
  let folders = [...paths]
  for (let depth = 3; depth > 0 && folders.length > MOST_NAMED; depth--) {
    const cut = (path: string): string => {
      const folder = ancestorsOf(pathBelow(home, path) ?? '')[depth - 1]
      return folder === undefined ? path : childPath(home, folder)
    }
    folders = [...new Set(folders.map(cut))]
  }
  return folders
}

/** What this machine has of its own, and keeps when another machine's backup is restored. */
export class OwnFiles {
  /** Stored paths for which this machine's version stands in, as if it had been restored. */
  readonly standingIn = new Set<string>()
  readonly #isForeign: boolean
  readonly #configFile: string
  readonly #machineBoundOf = machineBoundFinder()
  /** For each of the catalogue's items that was met, whether this machine has its own. */
  readonly #items = new Map<string, boolean>()
  /** Folders of the backup in whose place this machine has something else. */
  readonly #blocked = new Set<string>()
  /** With the item, or the file in ~/Library, for which each was passed over. */
  readonly #passedOver = new Map<Entry, string>()
  /** Items that this machine lacks, and that `--install` makes in a form that fits it. */
  readonly #leftToInstall = new Set<string>()

  constructor(
    readonly part: Part,
    readonly globs: EntryGlobs,
  ) {
    this.#isForeign = !isFromThisMachine(part.backup.manifest)
    this.#configFile = realPath(part.run.config.file)
  }

  /** Whether the entry is not to be restored, as this machine has its own. */
  keepOut(placed: Placed): boolean {
    if (!this.#isForeign && !placed.entry.inherited) return false
    try {
      return this.#isConfigInUse(placed) || this.#isMachineBound(placed) || this.#isInLibrary(placed)
    } catch {
      // The planner meets the same trouble, and names it.
      return false
    }
  }

  /** The catalogue's items, and the files in ~/Library, that stayed in the backup. */
  get keptOut(): ReadonlySet<string> {
    return new Set(this.#passedOver.values())
  }

  /** Says how to get at what was kept out. */
  explain(): void {
    const {run, backup} = this.part
    if (this.standingIn.size > 0) {
      const message = 'this is the YAML file in use, so the different one in the backup is not put over it'
      run.notify({level: 'note', path: this.#configFile, message})
    }
    for (const path of this.#leftToInstall) {
      const message = 'not restored as a file: --install brings the settings in it, fitted to this machine'
      run.notify({level: 'note', path, message})
    }
    const passedOver = [...this.#passedOver].filter(([, place]) => !this.#leftToInstall.has(place))
    if (passedOver.length === 0) return
    const places = [...new Set(passedOver.map(([, place]) => place))].sort()
    const entries = passedOver.map(([entry]) => entry)
    const kinds = [
      ...new Set(places.map((place) => this.#machineBoundOf(place)?.what ?? "applications' data in ~/Library")),
    ]
    // The next backup saves this machine's in their place, which only a vault can look back beyond.
    const hasHistory = isEncrypted(run.label.destination)
    const which = `--labels ${shellWord(run.label.name)}${hasHistory ? ` --at ${backup.manifest.header.id.slice(0, 12)}` : ''}`
    const flags = restoreFlagsFor(entries)
    const command = `computer-refresh restore CONFIG ${fewFoldersFor(places).map(shellPath).join(' ')} ${which}${flags} --to ~/old-machine`
    run.notify({
      level: 'note',
      message: `${countOf(entries.length, 'file')} of the old machine stayed in the backup, as this one has its own: ${kinds.join('; ')}`,
      paths: places,
      fix: `To get a copy${hasHistory ? '' : ', before the next backup replaces them'}: ${command}`,
    })
  }

  /** It may have been edited for this machine, and the next command will read it. */
  #isConfigInUse({entry, path}: Placed): boolean {
    if (entry.type !== 'file' || baseName(path) !== baseName(this.#configFile) || !this.globs.isEmpty) return false
    const text = realPath(path) === this.#configFile ? readIfText(this.#configFile) : undefined
    if (!text || sha256Of(text) === entry.sha256 || this.#isCopyOf(entry, path)) return false
    this.standingIn.add(entry.path)
    return true
  }

  #isMachineBound({entry, path, target}: Placed): boolean {
    const item = this.#machineBoundOf(path)?.root
    if (item === undefined || this.globs.matchesBelow(dirname(item), entry)) return false
    if (!this.#items.has(item)) this.#items.set(item, this.#holdsOwn(item, target.root) || this.#leaveToInstall(item))
    return this.#items.get(item) === true && this.#passOver(entry, item)
  }

  #leaveToInstall(item: string): boolean {
    const {entries} = this.part.backup.manifest
    const isLeft = !lstatIfPresent(item) && SECTIONS.some((each) => each.installsInPlaceOf?.(entries).includes(item))
    if (isLeft) this.#leftToInstall.add(item)
    return isLeft
  }

  #isInLibrary({entry, path, target}: Placed): boolean {
    if (target.root.isMoved || !isLibraryData(path) || this.globs.matchesBelow(libraryPath() as string, entry))
      return false
    const blocked = this.#blocked.size > 0 && ancestorsOf(path.slice(1)).find((each) => this.#blocked.has(`/${each}`))
    if (blocked) return this.#passOver(entry, `/${blocked}`)
    const stats = lstatIfPresent(path)
    if (!stats || this.#isCopyOf(entry, path)) return false
    if (entry.type === 'directory' && !stats.isDirectory()) this.#blocked.add(path)
    return this.#passOver(entry, path)
  }

  #passOver(entry: Entry, place: string): true {
    if (entry.type !== 'directory') this.#passedOver.set(entry, place)
    return true
  }

  /** What an earlier restore put there does not count, or one that was cut short could never be finished. */
  #holdsOwn(path: string, root: TargetRoot): boolean {
    const stats = lstatIfPresent(path)
    if (!stats || isTemporaryName(baseName(path))) return false
    if (stats.isDirectory()) return namesIn(path).some((name) => this.#holdsOwn(childPath(path, name), root))
    const below = pathBelow(root.from, path)
    const saved =
      below === undefined ? undefined : findByPath(this.part.backup.manifest.entries, childPath(root.to, below))
    return !saved || !this.#isCopyOf(saved, path)
  }

  #isCopyOf(entry: Entry, path: string): boolean {
    const stats = lstatIfPresent(path)
    const {oldHomes} = this.part
    if (entry.type === 'symlink')
      return stats?.isSymbolicLink() === true && readLink(path) === moveToThisHome(entry.target, oldHomes)
    if (entry.type !== 'file' || !stats?.isFile()) return false
    return (
      (stats.size === entry.size && isSameTime(mtimeOf(stats), entry.mtime)) || isRewrittenCopy(path, entry, oldHomes)
    )
  }
}
