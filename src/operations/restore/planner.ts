import {dirname} from 'node:path'
import {Unheld} from '../../ledger/unheld.js'
import type {DirectoryEntry, Entry, FileEntry, LinkEntry} from '../../manifest/entry.js'
import {findByPath} from '../../manifest/search.js'
import {takesWholeHome} from '../../mappings/roots.js'
import {readAttributes} from '../../system/attributes.js'
import {lstatIfPresent, realPath, statIfPresent} from '../../system/disk.js'
import {reasonOf} from '../../system/errors.js'

import {baseName, childPath, homeDirectory, parentOf, withTilde} from '../../system/paths.js'
import {type State, stateOf} from '../shared/journal/changes.js'
import {settleBetweenLabels} from './between-labels.js'
import {Collisions} from './collisions.js'
import {attributesHere, ExistingFiles, isSameTime} from './existing.js'
import {findEarlierNames, planRelinking} from './hard-links.js'
import {PlannedNames} from './planned-names.js'
import type {ProtectedPlaces} from './protected-places.js'
import {staleSidecars} from './sidecars.js'
import {
  changesDisk,
  type FolderStep,
  isWrite,
  LeafStep,
  type Part,
  type RestorePlan,
  type Step,
  type TargetRoot,
} from './step.js'

/** For a folder of which the backup knows nothing: it may be a `.ssh`. */
const UNKNOWN_FOLDER_MODE = 0o700
const KIND_WORDS = {
  file: 'a file',
  symlink: 'a link',
  special: 'a socket or device',
  directory: 'a folder',
  tree: 'a folder',
}

/** Why one path is not restored. */
class Refusal extends Error {
  constructor(
    message: string,
    readonly fix?: string,
  ) {
    super(message)
  }
}

/**
 * Works out what a restore would do, for the real run, `--dry-run` and `status --diff` alike. Nothing is ever written
 * through a link below a root: each folder on the way is a real one, or is planned to become one.
 */
export class Planner {
  readonly #plan: RestorePlan = {folders: [], leaves: []}
  /** Undefined for one that has been refused, and named. */
  readonly #folders = new Map<string, FolderStep | undefined>()
  readonly #resolved = new Map<TargetRoot, Map<string, FolderStep | undefined>>()
  readonly #existing: ExistingFiles
  readonly #unheld = new Unheld()
  readonly #names = new PlannedNames()
  readonly #collisions = new Collisions()
  readonly #home = realPath(homeDirectory())

  constructor(
    readonly protectedPlaces: ProtectedPlaces,
    readonly keepExisting: boolean,
  ) {
    this.#existing = new ExistingFiles(keepExisting, this.#unheld)
  }

  /** Entries of one part must come in the manifest's order. For `isFollowed`, see `whyNoLeaf`. */
  add(part: Part, entry: Entry, root: TargetRoot, relativePath: string, isFollowed = false): void {
    if (entry.type === 'directory') return void this.folderAt(part, root, relativePath, entry)
    const parent = this.folderAt(part, root, parentOf(relativePath))
    if (parent)
      this.#orRefuse(part, childPath(parent.target, baseName(relativePath)), (target) =>
        this.#planLeaf(part, entry, target, parent, isFollowed),
      )
  }

  /** Whether something is planned at this path, whose folder is a real path. */
  hasStepAt(target: string): boolean {
    const folder = this.#folders.get(dirname(target))
    return folder !== undefined && this.#names.alike(folder, target).some((step) => step.target === target)
  }

  /** Plans a folder and those that lead to it. Undefined if it is refused or kept. */
  folderAt(part: Part, root: TargetRoot, relativePath: string, ownEntry?: DirectoryEntry): FolderStep | undefined {
    const resolved = this.#resolved.get(root) ?? new Map<string, FolderStep | undefined>()
    if (resolved.size === 0) this.#resolved.set(root, resolved)
    if (!resolved.has(relativePath)) resolved.set(relativePath, this.#resolve(part, root, relativePath, ownEntry))
    const folder = resolved.get(relativePath)
    if (folder && ownEntry && !folder.entry) this.#takeEntry(folder, part, ownEntry)
    return folder
  }

  /** Plans the folders above a root, which are followed wherever they lead. */
  outerFolder(part: Part, target: string): FolderStep | undefined {
    return this.#folder(part, target, undefined, undefined, false)
  }

  async finish(): Promise<RestorePlan> {
    await this.#existing.compare()
    const {folders, leaves} = this.#plan
    if (!this.keepExisting) planRelinking(this.#existing, this.#unheld)
    await findEarlierNames(leaves, this.#unheld)
    const removals = leaves.flatMap(staleSidecars)

    return {folders, leaves: removals.length === 0 ? leaves : removals.concat(leaves)}
  }

  #resolve(
    part: Part,
    root: TargetRoot,
    relativePath: string,
    ownEntry: DirectoryEntry | undefined,
  ): FolderStep | undefined {
    const saved = ownEntry ?? findByPath(part.backup.manifest.entries, childPath(root.to, relativePath))
    const mode = saved?.type === 'directory' ? saved.mode : undefined
    if (relativePath === '') return this.#folder(part, realPath(root.from), undefined, mode, ownEntry !== undefined)
    const parent = this.folderAt(part, root, parentOf(relativePath))
    if (!parent) return undefined
    const target = childPath(parent.target, baseName(relativePath))
    const isLeading = root.leading.has(relativePath)
    const real = isLeading && !isWrite(parent) ? realPath(target) : target
    const folder = this.#folder(part, real, real === target ? parent : undefined, mode, ownEntry !== undefined)
    // A `.ssh` that the new machine made too open is closed again; no other mode of an existing parent is touched.
    const isTooOpen =
      folder?.action === 'same' && mode !== undefined && (mode & 0o077) === 0 && (folder.after.mode & 0o077) !== 0
    if (isLeading && isTooOpen && !this.keepExisting && real !== this.#home)
      Object.assign(folder, {action: 'update', after: {...folder.after, mode: folder.after.mode & ~0o077}})
    return folder
  }

  #folder(
    part: Part,
    target: string,
    knownParent: FolderStep | undefined,
    mode: number | undefined,
    mayReplace: boolean,
  ): FolderStep | undefined {
    if (this.#folders.has(target)) return this.#folders.get(target)
    const folder = this.#orRefuse(part, target, () => {
      const why = this.protectedPlaces.whyNoFolder(target)
      if (why) throw new Refusal(why)
      const isThere = !knownParent && statIfPresent(target)?.isDirectory()
      const parent =
        knownParent ?? (isThere ? this.#folders.get(dirname(target)) : this.outerFolder(part, dirname(target)))
      if (!parent && !isThere) return undefined
      const before = this.#stateAt(target, parent)
      const after: State =
        before?.type === 'directory' ? before : {type: 'directory', mode: mode ?? UNKNOWN_FOLDER_MODE, mtime: 0}
      const action = !before ? 'create' : before.type === 'directory' ? 'same' : 'replace'
      const step: FolderStep = {
        part,
        target,
        action,
        before,
        after,
        parent,
        earlierInFolder: undefined,
        lastInside: undefined,
      }
      if (before && action === 'replace' && !mayReplace) {
        throw new Refusal(
          `a folder is needed here, but this is ${KIND_WORDS[before.type]}`,
          'Move it out of the way, or restore elsewhere with --to.',
        )
      }
      if (parent && !this.#claim(parent, step)) return undefined
      if (action === 'replace' && this.keepExisting) return void this.#plan.leaves.push({...step, action: 'keep'})
      this.#plan.folders.push(step)
      return step
    })
    this.#folders.set(target, folder)
    return folder
  }

  /** A folder that was planned only because it leads somewhere takes the details of its own entry. */
  #takeEntry(folder: FolderStep, part: Part, entry: DirectoryEntry): void {
    // Who may look into the home is this machine's business.
    if (!isWrite(folder) && (this.keepExisting || folder.target === this.#home)) return
    const differs = folder.after.mode !== entry.mode || !isSameTime(folder.after.mtime, entry.mtime)
    if (!isWrite(folder) && differs) folder.action = 'update'
    Object.assign(folder, {part, entry, after: {type: 'directory', mode: entry.mode, mtime: entry.mtime}})
    if (isWrite(folder)) return
    const here = attributesHere(folder, readAttributes(`${folder.target}/.`), this.#unheld)
    if (here !== entry.attributes) Object.assign(folder, {action: 'update', attributesBefore: here ?? '{}'})
  }

  #planLeaf(part: Part, entry: FileEntry | LinkEntry, target: string, parent: FolderStep, isFollowed: boolean): void {
    const stats = isWrite(parent) ? undefined : lstatIfPresent(target)
    const before = stats && stateOf(target, stats)
    const step = new LeafStep(part, entry, parent, !before ? 'create' : this.keepExisting ? 'keep' : 'replace', before)
    if (baseName(target) !== baseName(entry.path)) step.name = baseName(target)
    const {after} = step
    const isSameLink = before?.type === 'symlink' && after.type === 'symlink' && before.target === after.target
    if (isSameLink && attributesHere(step, readAttributes(target), this.#unheld) === entry.attributes)
      step.action = 'same'
    const why = changesDisk(step) ? this.protectedPlaces.whyNoLeaf(target, isFollowed) : undefined
    if (why)
      throw new Refusal(
        `${why}, and the backup has ${after.type === 'symlink' ? `a link to ${after.target}` : 'a file'}`,
      )
    if (!this.#claim(parent, step)) return
    this.#plan.leaves.push(step)
    if (entry.type === 'file' && stats?.isFile()) this.#existing.add(step, stats)
  }

  /** False if the same thing is planned there already. */
  #claim(parent: FolderStep, step: Step): boolean {
    const rivals = this.#names.alike(parent, step.target)
    const samePath = rivals.find((rival) => rival.target === step.target)
    if (samePath) {
      if (samePath.after?.type !== step.after?.type)
        throw new Refusal(`"${samePath.part.run.label.name}" puts another kind of thing there`)
      settleBetweenLabels(samePath, step)
      return false
    }
    const rival = rivals.find((each) => this.#collisions.collide(each.target, step.target))
    if (rival)
      throw new Refusal(
        `this disk cannot hold both it and ${withTilde(rival.target)}`,
        'Restore it to another place: computer-refresh restore CONFIG PATH --to DIR',
      )
    this.#names.add(parent, step)
    return true
  }

  #stateAt(target: string, parent: FolderStep | undefined): State | undefined {
    const stats = parent && isWrite(parent) ? undefined : lstatIfPresent(target)
    return stats && stateOf(target, stats)
  }

  /** Undefined if planning throws, which is then named. */
  #orRefuse<T>(part: Part, target: string, plan: (target: string) => T): T | undefined {
    try {
      return plan(target)
    } catch (error) {
      const fix = error instanceof Refusal ? error.fix : undefined
      // A whole home is bound to have something in these places, and this machine's own is what is wanted there.
      const isExpected =
        error instanceof Refusal && takesWholeHome(part.run.label) && this.protectedPlaces.isOwnArrangement(target)
      part.run.notify({
        level: isExpected ? 'warning' : 'problem',
        path: target,
        message: `not restored: ${reasonOf(error)}`,
        fix,
      })
      return undefined
    }
  }
}
