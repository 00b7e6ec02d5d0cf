// One label's part in a restore: its backup, which entries are wanted, and where each goes.
import {resolve} from 'node:path'
import type {Label} from '../../config/types.js'
import type {Backup} from '../../destinations/destination.js'
import type {Entry, Section} from '../../manifest/entry.js'
import {oldHomesOf, withSourcesMoved} from '../../mappings/homes.js'
import {Placement, type Root, sourcePathOf} from '../../mappings/roots.js'
import {lstatIfPresent} from '../../system/disk.js'
import {childPath, isWithin, withoutTilde, withTilde} from '../../system/paths.js'
import {countOf} from '../../system/quantities.js'
import type {EntryGlobs} from '../entry-globs.js'
import {noBackupError} from '../latest-backup.js'
import type {OpenLabel} from '../run.js'
import type {Planner} from './planner.js'
import type {Part, TargetRoot} from './step.js'

export interface Target {
  root: TargetRoot
  relativePath: string
}

export async function backupToRestore(run: OpenLabel<object>, at: string | undefined): Promise<Backup> {
  const saved = await (await run.destination()).read(at)
  const backup = saved ?? (await (await import('./legacy.js')).readLegacyFolder(run))
  if (!backup) throw await noBackupError(run)
  return backup
}

export class LabelRestore implements Part {
  readonly oldHomes: readonly string[]
  /** With sources that were spelled with an old home moved to this one. */
  readonly label: Label
  /** Repositories that could not be cloned. A file put there now would stand in the way of the next attempt. */
  uncloned: readonly string[] = []
  readonly #placement: Placement
  readonly #elsewhere: TargetRoot | undefined
  readonly #roots = new Map<Root, TargetRoot>()

  constructor(
    readonly run: OpenLabel<object>,
    readonly backup: Backup,
    readonly globs: EntryGlobs,
    to: string | undefined,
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
    this.#placement = new Placement(this.label, backup.manifest.entries)
  }

  /** `anyName` is for what stands for a place without being restored to it, such as a repository's record. */
  targetOf(entry: Entry, anyName = false): Target | undefined {
    if (this.#elsewhere) return {root: this.#elsewhere, relativePath: entry.path}
    const place = this.#placement.placeOf(entry, anyName)
    if (!place) return undefined
    const {root, relativePath} = place
    const known = this.#roots.get(root)
    const targetRoot =
      known?.to === entry.origin.to ? known : {from: root.from, to: entry.origin.to, leading: root.leading}
    if (targetRoot !== known) this.#roots.set(root, targetRoot)
    return {root: targetRoot, relativePath}
  }

  addTo(planner: Planner, sections: readonly Section[]): void {
    for (const entry of this.backup.manifest.entries) {
      if (!sections.includes(entry.origin.section) || (entry.type === 'directory' && entry.implied)) continue
      if ((entry.type === 'file' && entry.kind === 'generated' && !this.#elsewhere) || !this.globs.matches(entry))
        continue
      const target = this.targetOf(entry)
      if (target && this.#waitsForClone(entry, target)) continue
      if (target) planner.add(this, entry, target.root, target.relativePath)
      else if (entry.type !== 'directory') {
        this.run.notify({
          level: 'problem',
          path: entry.path,
          message: `not restored: it is in the backup (from ${withTilde(sourcePathOf(entry))}), but the YAML file has no place for it`,
          fix: 'Add it to a mapping, or get it with: computer-refresh restore CONFIG --to DIR',
        })
      }
    }
  }

  #waitsForClone(entry: Entry, {root, relativePath}: Target): boolean {
    if (this.uncloned.length === 0) return false
    const path = childPath(root.from, relativePath)
    const waits = this.uncloned.some((repository) => isWithin(repository, path) && !lstatIfPresent(repository))
    const fix = 'Run this again once the clone can work, or without --repos to have the files anyway.'
    if (waits && entry.type !== 'directory')
      this.run.notify({level: 'problem', path, message: 'not restored: it waits for its repository', fix})
    return waits
  }

  /** What a person should know of this backup, whichever part of it they restore. */
  noteCircumstances(sections: readonly Section[]): void {
    const {header, entries} = this.backup.manifest
    const {notify} = this.run
    const [then, now] = [`${header.machine.platform} ${header.machine.arch}`, `${process.platform} ${process.arch}`]
    if (then !== now) {
      notify({
        level: 'warning',
        message: `this backup was made on ${then}, and this machine is ${now}`,
        fix: 'Programs in it may not run here, and paths such as /usr/local/bin/brew may differ.',
      })
    }
    if (!this.globs.isEmpty) return
    for (const {path} of header.unsaved ?? [])
      notify({level: 'warning', path, message: 'the last backup could not save this, so it is older or absent'})
    const plucked = entries.filter(
      (entry) => entry.origin.section === 'app-config' && entry.type === 'file' && entry.kind !== 'generated',
    ).length
    if (plucked > 0 && !sections.includes('app-config')) {
      notify({
        level: 'note',
        message: `"${this.label.name}" also has ${countOf(plucked, 'app-config file')}; --app-config restores those too`,
      })
    }
  }
}
