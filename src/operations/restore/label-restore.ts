import {resolve} from 'node:path'
import type {Label} from '../../config/types.js'
import type {Backup} from '../../destinations/destination.js'
import type {Entry, Origin} from '../../manifest/entry.js'
import {moveToThisHome, oldHomesOf, withSourcesMoved} from '../../mappings/homes.js'
import {Placement, type Root, sourcePathOf} from '../../mappings/roots.js'
import type {Built, Section} from '../../sections/section.js'
import {rootsOf, sectionOf} from '../../sections/table.js'
import {lstatIfPresent} from '../../system/disk.js'
import {childPath, isWithin, pathBelow, withoutTilde, withTilde} from '../../system/paths.js'
import type {EntryGlobs} from '../shared/entry-globs.js'
import {noBackupError} from '../shared/latest-backup.js'
import type {OpenLabel} from '../shared/run.js'
import {OwnFiles} from './own-files.js'
import {SettingsMove} from './settings-move.js'
import type {Part, Placed, Step, Substitute, Target, TargetRoot} from './step.js'

export async function backupToRestore(run: OpenLabel<object>, at: string | undefined): Promise<Backup> {
  const saved = await (await run.destination()).read(at)
  // With the manifest lost, the copies are still better than nothing.
  const backup = saved ?? (await (await import('../shared/unlisted-copies.js')).readUnlistedCopies(run, true))
  if (!backup) throw await noBackupError(run)
  return backup
}

/** One label's part in a restore: its backup, which entries are wanted, and where each goes. */
export class LabelRestore implements Part {
  readonly oldHomes: readonly string[]
  readonly restoredByOthers: Substitute[] = []
  /** With sources that were spelled with an old home moved to this one. */
  readonly label: Label
  /** The folders that sections built, or could not. A file put in one that failed would block the next attempt. */
  readonly built: Built = {report: {}, arrived: [], failed: []}
  /** Once the files are in place: its steps that did not find all as it should be, and did not fail. */
  changed: readonly Step[] = []
  readonly ownFiles: OwnFiles
  /** Absent in a restore to another folder. */
  readonly settings: SettingsMove | undefined
  readonly #placement: Placement
  readonly #labelRoots: readonly Root[]
  readonly #elsewhere: TargetRoot | undefined
  #roots = new Map<Root, TargetRoot>()

  constructor(
    readonly run: OpenLabel<object>,
    readonly backup: Backup,
    readonly globs: EntryGlobs,
    to: string | undefined,
    movesSettings = false,
  ) {
    this.oldHomes = oldHomesOf(backup.manifest.header)
    this.#elsewhere = to === undefined ? undefined : {from: resolve(withoutTilde(to)), to: '', leading: new Set()}
    this.label = withSourcesMoved(run.label, to === undefined ? this.oldHomes : [], (from, moved) => {
      run.notify({
        level: 'note',
        path: from,
        message: `this is in the old machine's home, so it becomes ${withTilde(moved)}`,
        fix: 'Write it with ~ in the YAML file.',
      })
      return true
    })
    this.#labelRoots = rootsOf(this.label)
    this.#placement = new Placement(this.#labelRoots, backup.manifest.entries)
    if (to === undefined)
      this.settings = new SettingsMove(backup.manifest, this.#labelRoots, this.#placement, movesSettings)
    this.ownFiles = new OwnFiles(this, globs)
  }

  get isInPlace(): boolean {
    return this.#elsewhere === undefined
  }

  /** An absolute path, if this label's config lets the section of `origin` write there. */
  targetAt(path: string, {section}: Origin): Target | undefined {
    for (const {origin, from, leading, covers} of this.#labelRoots) {
      const relativePath = origin.section === section ? pathBelow(from, path) : undefined
      if (relativePath !== undefined && covers(relativePath))
        return {root: {from, to: origin.to, leading}, relativePath}
    }
    return undefined
  }

  /** `anyName` is for what stands for a place without being restored to it, such as a repository's record. */
  targetOf(entry: Entry, anyName = false): Target | undefined {
    if (!this.settings) return {root: this.#elsewhere as TargetRoot, relativePath: entry.path}
    const named = this.namedTargetOf(entry, anyName)
    return named && this.settings.redirect(named, entry)
  }

  /** Where the YAML file puts an entry, whichever folder this system reads. */
  namedTargetOf(saved: Entry, anyName = false): Target | undefined {
    const entry = this.settings?.asNamed(saved) ?? saved
    const place = this.#placement.placeOf(entry, anyName)
    if (!place) return undefined
    const {root, relativePath} = place
    const known = this.#roots.get(root)
    const targetRoot =
      known?.to === entry.origin.to ? known : {from: root.from, to: entry.origin.to, leading: root.leading}
    if (targetRoot !== known) {
      this.#roots.set(root, targetRoot)
      const wasElsewhere = moveToThisHome(withoutTilde(entry.origin.from), this.oldHomes) !== root.from
      if (wasElsewhere)
        this.run.notify({
          level: 'note',
          path: root.from,
          message: `gets what was saved from ${entry.origin.from}, as the YAML file now says`,
        })
    }
    return {root: targetRoot, relativePath}
  }

  /** The entries of these sections that are wanted and have a place, in the manifest's order. */
  *placed(sections: readonly Section[], only?: Entry['type'], onPlaceless?: (entry: Entry) => void): Generator<Placed> {
    for (const entry of this.backup.manifest.entries) {
      if ((only && entry.type !== only) || (entry.type === 'directory' && entry.implied)) continue
      if (!sections.includes(sectionOf(entry)) || !this.globs.matches(entry)) continue
      const target = this.targetOf(entry)
      const placed = target && {entry, target, path: childPath(target.root.from, target.relativePath)}
      if (!placed) onPlaceless?.(entry)
      else if (!this.isInPlace || !this.ownFiles.keepOut(placed)) yield placed
    }
  }

  /** Gives a function that takes back what planning has said and settled from now on, so that it can start again. */
  checkpoint(): () => void {
    const {notices} = this.run.outcome
    const [said, substitutes, roots] = [notices.length, this.restoredByOthers.length, this.#roots]
    this.#roots = new Map(roots)
    return () => {
      notices.length = said
      this.restoredByOthers.length = substitutes
      this.#roots = roots
    }
  }

  /** As `placed`, and names each file that cannot be restored now. */
  *toPlan(sections: readonly Section[]): Generator<Placed> {
    for (const placed of this.placed(sections, undefined, (entry) => this.#notePlaceless(entry)))
      if (!this.#waitsForClone(placed)) yield placed
  }

  #notePlaceless(entry: Entry): void {
    if (entry.type === 'directory') return
    this.run.notify({
      level: 'problem',
      path: entry.path,
      message: `not restored: it is in the backup (from ${withTilde(sourcePathOf(entry))}), but the YAML file has no place for it`,
      fix: 'Add it to a mapping, or get it with: computer-refresh restore CONFIG --to DIR',
    })
  }

  #waitsForClone({entry, path}: Placed): boolean {
    const waits = this.built.failed.some((repository) => isWithin(repository, path) && !lstatIfPresent(repository))
    const fix =
      'Run this again once the clone can work. To have the files anyway: computer-refresh restore --app-config'
    if (waits && entry.type !== 'directory')
      this.run.notify({level: 'problem', path, message: 'not restored: it waits for its repository', fix})
    return waits
  }
}
