import {isFromThisMachine} from '../../../ledger/ledger.js'
import {
  comparePaths,
  type Entry,
  type Manifest,
  MOST_AWAITED,
  type Origin,
  originKey,
  type SectionName,
} from '../../../manifest/entry.js'
import type {Fold} from '../../../manifest/folds.js'
import {atOrBelow, findByPath} from '../../../manifest/search.js'
import {sourcePathOf} from '../../../mappings/roots.js'
import {isNoise} from '../../../sections/shared/tree.js'
import type {Found} from '../../../sections/source.js'
import {sectionNamed, sectionOf} from '../../../sections/table.js'
import {lstatIfPresent, namesIn} from '../../../system/disk.js'
import {distinct} from '../../../system/long-lists.js'
import type {Notice} from '../../../system/notice.js'
import {
  ancestorsOf,
  baseName,
  childPath,
  isWithin,
  parentOf,
  pathBelow,
  withoutTilde,
  withTilde,
} from '../../../system/paths.js'
import {countOf} from '../../../system/quantities.js'
import type {Gathered} from '../gather.js'

/** A source that had at least this many files, and has lost nine in ten, is treated like an empty one. */
const SHRINK_GUARD_FILES = 20
const ACCEPT = 'If that is what you want, run the backup again with --allow-empty.'

export interface RetentionInput {
  base: Manifest | undefined
  /** What is in these is in neither `base` nor `gathered`, though it is in the backup and was found. */
  folds: readonly Fold[]

  gathered: Gathered
  origins: readonly Origin[]
  sections: readonly SectionName[]
  /** The entries that this machine has not had. */
  held: ReadonlySet<Entry>
  allowEmpty: boolean
  report(origin: Origin, notice: Notice): void
}

const isContent = (entry: Pick<Entry, 'type'>): boolean => entry.type !== 'directory'

/** Not what this program generates, such as unpushed work, which comes and goes with each commit. */
const isOwnFile = (entry: Entry | Found): boolean =>
  entry.type === 'symlink' || (entry.type === 'file' && entry.kind !== 'generated')

/** Decides what it means that something in the last backup was not found this time. Only a deletion is a deletion. */
export class Retention {
  /** For the manifest's member of this name. */
  readonly awaited: string[] = []
  readonly #input: RetentionInput
  readonly #entries: readonly Entry[]
  readonly #guarded = new Set<Entry>()
  /** Stored paths whose new find is passed over, so that the old entry stays. */
  readonly #overruled = new Set<string>()
  readonly #current = new Map<Origin, Origin | undefined>()
  #savedOrigins: Origin[] | undefined

  constructor(input: RetentionInput) {
    this.#input = input
    this.#entries = input.base?.entries ?? []
    // Taking its mapping out of the YAML file, and --allow-empty, is the way to drop what was never had.
    this.#guard([...input.held].filter(({origin}) => !input.allowEmpty || this.currentOrigin(origin)))
    for (const {origin, path} of input.gathered.kept) this.#guard(this.#savedAt(origin, path))
    for (const absence of input.gathered.absences) this.#judgeAbsence(absence)
    if (!input.allowEmpty) this.#guardSuddenLosses()
  }

  /** The configured origin that this one from the backup is, if the config still has it. */
  currentOrigin(saved: Origin): Origin | undefined {
    if (!this.#current.has(saved))
      this.#current.set(
        saved,
        this.#input.origins.find((origin) => originKey(origin) === originKey(saved)),
      )
    return this.#current.get(saved)
  }

  isOverruled(path: string): boolean {
    return this.#overruled.size > 0 && this.#overruled.has(path)
  }

  /** Whether an entry that was not found stays in the backup. */
  keeps(entry: Entry): boolean {
    const {sections, gathered} = this.#input
    const wanted = !sections.includes(entry.origin.section) || this.#guarded.has(entry)
    // Nothing can be stored below what is now a file or a link.
    return (
      wanted &&
      ancestorsOf(entry.path).every(
        (folder) => (findByPath(gathered.found, folder)?.type ?? 'directory') === 'directory',
      )
    )
  }

  /** What the backup holds for this place: at its stored path, and wherever any mapping has stored the same source. */
  #savedAt(origin: Origin, path: string): Entry[] {
    this.#savedOrigins ??= [...distinct(this.#entries, (entry) => entry.origin)]
    const source = sourcePathOf({origin, path})
    const isTree = ({section}: Origin): boolean => sectionNamed(section).holds === 'copies'
    const placeFor = (saved: Origin): string | undefined => {
      const from = withoutTilde(saved.from)
      const below =
        isTree(saved) && isTree(origin) ? (isWithin(source, from) ? '' : pathBelow(from, source)) : undefined
      if (below !== undefined) return childPath(saved.to, below)
      const wasEdited =
        saved.section === origin.section && saved.to === origin.to && this.currentOrigin(saved) === undefined
      return wasEdited || originKey(saved) === originKey(origin) ? path : undefined
    }
    const entriesOf = (saved: Origin): Entry[] => {
      const place = placeFor(saved)
      return place === undefined ? [] : atOrBelow(this.#entries, place).filter((entry) => entry.origin === saved)
    }
    return this.#savedOrigins.flatMap(entriesOf).sort(comparePaths)
  }

  #guard(entries: readonly Entry[]): void {
    for (const entry of entries) {
      for (
        let each: Entry | undefined = entry;
        each && !this.#guarded.has(each);
        each = findByPath(this.#entries, parentOf(each.path))
      ) {
        this.#guarded.add(each)
      }
    }
  }

  #judgeAbsence({origin, path, source, state, optional, advice}: Gathered['absences'][number]): void {
    // What another source has found for the same stored path is not absent, as after a move of a tool's settings.
    const isTakenOver = (entry: Entry): boolean =>
      (findByPath(this.#input.gathered.found, entry.path)?.origin ?? origin) !== origin
    const saved = this.#savedAt(origin, path).filter((entry) => state !== 'empty' || !isTakenOver(entry))
    const content = saved.filter((entry) =>
      state === 'dangling' ? entry.type === 'file' : isContent(entry) && !isEmptyList(entry),
    )
    const report = (level: Notice['level'], message: string, fix?: string): void =>
      this.#input.report(origin, {level, path: source, message, fix})
    const what = {
      missing: 'does not exist',
      gone: 'does not exist',
      empty: 'is now empty',
      dangling: 'now leads nowhere',
    }[state]
    if (content.length === 0) {
      if (state !== 'missing' || (this.#input.allowEmpty && saved.length > 0)) return
      this.#guard(saved)
      if (optional) return
      if (this.#isAwaited(origin, withTilde(source), saved)) this.awaited.push(withTilde(source))
      else report('problem', what, advice?.fix ?? 'Correct the path in the YAML file.')
    } else if (content.every((entry) => this.#input.held.has(entry))) this.#keepWhole(saved, path)
    else if (this.#input.allowEmpty) report('warning', `${what}, so its backup is dropped, as --allow-empty asks`)
    else {
      this.#keepWhole(saved, path)
      const level = optional && state === 'missing' ? 'note' : 'problem'
      const fix = advice?.isSlip ? advice.fix : `Is a drive unplugged? ${ACCEPT}`
      report(level, `${what}; its backup (${countOf(content.length, 'file')}) stays`, fix)
    }
  }

  /** An earlier machine had this source, with nothing in it to save, so no restore could have brought it here. */
  #isAwaited(origin: Origin, source: string, saved: readonly Entry[]): boolean {
    const {base, held} = this.#input
    if (!base || this.awaited.length === MOST_AWAITED) return false
    const {awaited, unsaved, config} = base.header
    if (awaited?.includes(source)) return true
    if (unsaved?.some(({path}) => path === source)) return false
    if (saved.length > 0) return saved.every((entry) => held.has(entry))
    return !isFromThisMachine(base) && config.includes(pathBelow(origin.from, source) || source)
  }

  #keepWhole(saved: readonly Entry[], path: string): void {
    this.#guard(saved)
    if (findByPath(saved, path)) this.#overruled.add(path)
  }

  /** A drive mounted inside a source that is gone, or a source that has lost nearly everything. */
  #guardSuddenLosses(): void {
    const {found} = this.#input.gathered
    const counts = new Map<Origin, {before: number; left: number}>(
      this.#input.origins.map((origin) => {
        const files = this.#filesInFolds(origin)
        return [origin, {before: files, left: files}]
      }),
    )
    let at = 0
    for (const entry of this.#entries) {
      const origin = this.currentOrigin(entry.origin)
      const count = origin && counts.get(origin)
      if (!count || this.#guarded.has(entry)) continue
      while (at < found.length && (found[at] as Found).path < entry.path) at++
      if (isOwnFile(entry)) {
        count.before++
        if (found[at]?.path === entry.path) count.left++
      } else if (entry.type === 'directory' && entry.mount && isUnmounted(entry, found)) {
        this.#judgeAbsence({origin, path: entry.path, source: sourcePathOf(entry), state: 'empty', optional: false})
      }
    }
    for (const [origin, {before, left}] of counts)
      if (before >= SHRINK_GUARD_FILES && left * 10 <= before) this.#guardShrunken(origin, before)
  }

  #filesInFolds(origin: Origin): number {
    return this.#input.folds.reduce(
      (sum, fold) => sum + (this.currentOrigin(fold.origin) === origin ? fold.files : 0),
      0,
    )
  }

  /** New files do not make up for lost ones: a program that has lost its data often starts afresh. */
  #guardShrunken(origin: Origin, before: number): void {
    const saved = this.#savedAt(origin, origin.to)
    const detailsOf = (file: Entry | Found): string =>
      file.type === 'file' ? `${file.size} ${file.mtime} ${baseName(file.path)}` : file.path
    const present = new Set(
      this.#input.gathered.found.filter(({path}) => !findByPath(this.#entries, path)).map(detailsOf),
    )
    // Files that are now excluded, taken by another mapping or moved to another folder have not gone anywhere.
    const isLeft = (entry: Entry): boolean => isOwnFile(entry) && (present.has(detailsOf(entry)) || isOnDisk(entry))
    // What another mapping saves from the same folder was not among the `before`.
    const own = saved.filter((entry) => this.currentOrigin(entry.origin) === origin)
    const left = own.filter(isLeft).length + this.#filesInFolds(origin)
    if (left * 10 > before) return
    this.#guard(saved)
    const message = `went from ${countOf(before, 'file')} to ${left} of those; the backups of the others stay`
    this.#input.report(origin, {level: 'problem', path: sourcePathOf({origin, path: origin.to}), message, fix: ACCEPT})
  }
}

function isEmptyList(entry: Entry): boolean {
  return sectionOf(entry).holds === 'lists' && entry.type === 'file' && entry.size === 0
}

function isOnDisk(entry: Entry): boolean {
  try {
    return lstatIfPresent(sourcePathOf(entry)) !== undefined
  } catch {
    return false
  }
}

function isUnmounted(folder: Entry, found: readonly Found[]): boolean {
  const now = findByPath(found, folder.path)
  if (now?.type === 'directory' && now.mount) return false
  try {
    return namesIn(sourcePathOf(folder)).every(isNoise)
  } catch {
    // The walk has named it as unreadable, or it is excluded.
    return false
  }
}
