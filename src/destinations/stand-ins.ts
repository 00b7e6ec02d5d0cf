// Names that a destination cannot hold are stored under stand-ins: the name with some bytes written as %XX. The
// manifest records each one, so a reader never has to guess.
import type {Entry} from '../manifest/entry.js'
import {sha256Of} from '../system/ids.js'
import {foldName, nameToBytes} from '../system/names.js'
import {baseName, childPath, parentOf} from '../system/paths.js'

export interface NameLimits {
  /** Names that differ only by case or Unicode form are one name there. */
  folds: boolean
  /** Each matches, with the `g` and `u` flags, the characters that cannot stand where they do in a name. */
  forbidden: readonly RegExp[]
}

export const NOT_UTF8 = /\p{Cs}/gu
/** What FAT, exFAT, NTFS, SMB and the cloud folders refuse. */
export const NOT_ON_WINDOWS = /[\p{Cc}"*:<>?\\|]|[. ]$|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))./giu
/** What Dropbox, OneDrive or iCloud Drive quietly leaves out. */
export const NOT_SYNCED =
  /^(?=(?:\.ds_store|desktop\.ini|thumbs\.db|\.dropbox(?:\.attr)?|\.lock)$|~\$|\.~).|\.(?=(?:nosync|tmp)$)/giu
/** Where a disk has no extended attributes, macOS takes `._x` for those of `x`, and overwrites it. */
export const APPLE_DOUBLE = /^\.(?=_)/gu
/** Git would not commit these as they are, or would obey them and skip or rewrite other files of the backup. */
export const SPECIAL_TO_GIT = /^\.(?=git(?:ignore|attributes|modules)?$)/giu

const LONGEST_NAME_BYTES = 255
const BLOCKED = '\0'

export function storedPathOf(entry: Pick<Entry, 'path' | 'standIn'>): string {
  return entry.standIn ?? entry.path
}

function isForbidden(name: string, limits: NameLimits): boolean {
  return limits.forbidden.some((pattern) => name.search(pattern) >= 0)
}

function topOf(path: string): string {
  const cut = path.indexOf('/')
  return cut < 0 ? path : path.slice(0, cut)
}

function percentEncode(text: string): string {
  return nameToBytes(text).toString('hex').toUpperCase().replace(/../g, '%$&')
}

function* standInsFor(name: string, limits: NameLimits): Generator<string> {
  let escaped = name.replaceAll('%', '%25')
  for (const pattern of limits.forbidden) escaped = escaped.replace(pattern, percentEncode)
  const forms = [escaped, escaped.replace(/^[^%]/u, percentEncode), percentEncode(name)]
  for (const form of forms) if (form.includes('%') && nameToBytes(form).length <= LONGEST_NAME_BYTES) yield form
  const start = name.replace(/[^\w.-]/g, '_').slice(0, 64)
  for (let attempt = 0; ; attempt++) yield `%~${sha256Of(nameToBytes(name + attempt)).slice(0, 12)}-${start}_`
}

/** Gives each stored path a place of its own. Reserve what is there already first, so that it keeps its place. */
export class StandIns {
  /** For folders, and for files with a stand-in. */
  readonly #places = new Map<string, string>([['', '']])
  /** Who has each place that could be asked for twice. */
  readonly #owners = new Map<string, string>()

  /** The top names under which something is blocked or has a stand-in. */
  readonly #troubledTops = new Set<string>()
  readonly #sharedFolders = new Set<string>()
  readonly #takesAnyName: boolean

  constructor(private readonly limits: NameLimits) {
    this.#takesAnyName = !limits.folds && limits.forbidden.length === 0
  }

  /** A place that nothing of this label may take. */
  block(place: string): void {
    this.#owners.set(this.#keyOf(place), BLOCKED)
    this.#troubledTops.add(topOf(place))
  }

  /** Another label's folder: this one may put things in it, but no file in its place. */
  share(path: string, place: string): void {
    this.reserve(path, place, true)
    this.#sharedFolders.add(this.#keyOf(place))
    this.#troubledTops.add(topOf(place))
  }

  /** A place that a path already has. One that has since become forbidden is given up. */
  reserve(path: string, place: string, isFolder: boolean): void {
    if ((!isFolder && place === path && this.#isPlain(path)) || this.#places.has(path)) return
    this.reserve(parentOf(path), parentOf(place), true)
    if (this.#places.get(parentOf(path)) !== parentOf(place) || isForbidden(baseName(place), this.limits)) return
    this.#claim(path, place, isFolder)
  }

  placeOf(path: string, isFolder: boolean): string {
    if (!isFolder && this.#isPlain(path)) return path
    const known = this.#places.get(path)
    if (known !== undefined && this.#isFree(path, known, isFolder)) return known
    const parent = this.placeOf(parentOf(path), true)
    const name = baseName(path)
    const own = parent === parentOf(path) ? path : childPath(parent, name)
    if (!isForbidden(name, this.limits) && this.#claim(path, own, isFolder)) return own
    const standIns = standInsFor(name, this.limits)
    for (;;) {
      const place = childPath(parent, standIns.next().value)
      if (this.#claim(path, place, isFolder)) return place
    }
  }

  /** The usual case, which must be quick: a disk that takes any name, and nothing near this file that needs a stand-in. */
  #isPlain(path: string): boolean {
    return this.#takesAnyName && !path.includes('%') && !this.#troubledTops.has(topOf(path))
  }

  #claim(path: string, place: string, isFolder: boolean): boolean {
    if (!this.#isFree(path, place, isFolder)) return false
    // Every stand-in holds a %, so where nothing folds no other name can be asked for twice.
    if (this.limits.folds || place.includes('%')) this.#owners.set(this.#keyOf(place), path)
    if (isFolder || place !== path) this.#places.set(path, place)
    if (place !== path) this.#troubledTops.add(topOf(path))
    return true
  }

  #isFree(path: string, place: string, isFolder: boolean): boolean {
    const key = this.#keyOf(place)
    return (this.#owners.get(key) ?? path) === path && (isFolder || !this.#sharedFolders.has(key))
  }

  #keyOf(place: string): string {
    return this.limits.folds ? foldName(place) : place
  }
}
