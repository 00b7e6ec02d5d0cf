import type {Label} from '../../config/types.js'
import type {Entry, Origin} from '../../manifest/entry.js'
import {findByPath} from '../../manifest/search.js'
import {withSourcesMoved} from '../../mappings/homes.js'
import type {Root} from '../../mappings/roots.js'
import {holdsOnly} from '../../sections/repositories/restore/early-files.js'
import type {RestoreContext} from '../../sections/section.js'
import {rootsOf} from '../../sections/table.js'
import {realPath} from '../../system/disk.js'
import {childPath, pathBelow} from '../../system/paths.js'
import {OpenLabel} from '../shared/run.js'
import {backupToRestore, LabelRestore} from './label-restore.js'
import type {TargetRoot} from './step.js'

/** The names below a root under which a restore would write to this real path, through whatever links lead there. */
function namesIn(root: Pick<Root, 'from' | 'leading'>): (path: string) => string[] {
  const ways = ['', ...root.leading].map((folder) => ({folder, real: realPath(childPath(root.from, folder))}))
  return (path) =>
    ways.flatMap(({folder, real}) => {
      const below = pathBelow(real, path)
      return below === undefined ? [] : childPath(folder, below)
    })
}

/** Finds the file or link that a label's backup has for a real path. */
function finderOf(part: LabelRestore): (path: string) => Entry | undefined {
  const {entries} = part.backup.manifest
  const roots = new Map<Origin, TargetRoot | undefined>()
  for (const entry of entries)
    if (entry.type !== 'directory' && !roots.has(entry.origin))
      roots.set(entry.origin, part.targetOf(entry, true)?.root)
  const ways = [...new Set(roots.values())].flatMap((root) => (root ? {to: root.to, names: namesIn(root)} : []))
  return (path) =>
    ways
      .flatMap(({to, names}) => names(path).map((name) => findByPath(entries, childPath(to, name))))
      .find((entry) => entry && entry.type !== 'directory')
}

interface Holder {
  part: LabelRestore
  entryAt(path: string): Entry | undefined
}

const holderOf = (part: LabelRestore): Holder => ({part, entryAt: finderOf(part)})

/** A label that is left out of this restore. Its backup is opened only when its config bears on a path. */
interface OtherLabel {
  roots: {root: Root; names: (path: string) => string[]}[]
  /** Undefined if it cannot be opened. */
  open(): Promise<Holder | undefined>
}

function otherLabel(label: Label, {run, globs, oldHomes}: LabelRestore): OtherLabel {
  const read = async (): Promise<Holder | undefined> => {
    const other = new OpenLabel<object>(run.config, label, run.options)
    const backup = await other.attempt(() => backupToRestore(other, undefined).finally(() => other.close()))
    run.options.signal?.throwIfAborted()
    return backup && holderOf(new LabelRestore(other, backup, globs, undefined))
  }
  let opened: Promise<Holder | undefined> | undefined
  const roots = rootsOf(withSourcesMoved(label, oldHomes, () => true))
  return {roots: roots.map((root) => ({root, names: namesIn(root)})), open: () => (opened ??= read())}
}

function rootsTaking({roots}: OtherLabel, path: string): Root[] {
  return roots.filter(({root, names}) => names(path).some(root.covers)).map(({root}) => root)
}

/** Which files of this machine the labels have, whether they are restored in this run, were earlier or will be later. */
export class LabelFiles {
  readonly #holders: Holder[]
  readonly #others: OtherLabel[]

  /** `inPlace` is false for `--to`, which no other label has written to. */
  constructor(parts: readonly LabelRestore[], inPlace: boolean) {
    const [first] = parts
    const isLeftOut = ({name}: Label): boolean => !parts.some(({label}) => label.name === name)
    this.#holders = parts.map(holderOf)
    this.#others =
      first && inPlace ? first.run.config.labels.filter(isLeftOut).map((label) => otherLabel(label, first)) : []
  }

  /** Whether all that is in a real folder is another repository, or some label's. */
  async explain(folder: string): Promise<boolean> {
    let strangers: string[] = []
    const isKnown = (path: string): boolean => {
      if (this.#holders.some(({entryAt}) => entryAt(path))) return true
      strangers.push(path)
      return this.#others.some((other) => rootsTaking(other, path).length > 0)
    }
    if (!holdsOnly(folder, isKnown)) return false
    for (const other of this.#others) {
      const taken = new Set(strangers.filter((path) => rootsTaking(other, path).length > 0))
      const holder = taken.size > 0 ? await other.open() : undefined
      // If the backup cannot be opened, its config is believed: the clone keeps these files, so nothing can be lost.
      strangers = strangers.filter((path) => !taken.has(path) || (holder && !holder.entryAt(path)))
    }
    return strangers.length === 0
  }

  async copyOf(path: string): ReturnType<RestoreContext['copyOf']> {
    const isMapped = ({origin}: {origin: Origin}): boolean => origin.section === 'mappings'
    const copyIn = (holder: Holder | undefined, isRestored: boolean) => {
      const entry = holder?.entryAt(path)
      if (!holder || !entry || !isMapped(entry) || !holder.part.globs.matches(entry)) return undefined
      return {label: holder.part.label.name, time: Date.parse(holder.part.backup.manifest.header.time), isRestored}
    }
    let copy = this.#holders.map((holder) => copyIn(holder, true)).find(Boolean)
    for (const other of this.#others)
      if (rootsTaking(other, path).some(isMapped)) copy ??= copyIn(await other.open(), false)
    return copy
  }
}
