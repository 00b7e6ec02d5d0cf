import {holdsSecret, PRIVATE_KEY_START} from '../../../catalogue/secrets/in-text.js'
import {isEncrypted} from '../../../destinations/address.js'
import {Unheld} from '../../../ledger/unheld.js'
import type {Entry, Manifest, Origin} from '../../../manifest/entry.js'
import type {Found, FoundFile} from '../../../sections/source.js'
import {type Attributes, valuesOf} from '../../../system/attribute-set.js'
import {canReadAttributes, readAttributes, type SeenAttributes} from '../../../system/attributes.js'
import {realPath} from '../../../system/disk.js'
import type {Notice} from '../../../system/notice.js'
import type {SourceRead} from '../../../system/read-source.js'
import {encryptionAdvice} from '../encryption-advice.js'
import type {LabelRun} from '../run.js'
import {Shortfalls} from '../shortfalls.js'
import {sourceOf} from './pending-file.js'

/** A manifest is held in memory, so only this much of it may be large attributes. */
const MOST_CHARS = 512 << 20
const LARGE_CHARS = 1 << 14

/** Without a `read`, or if that was of a snapshot, the file itself is asked. */
export function attributesSeenOf(file: FoundFile, read?: SourceRead): SeenAttributes {
  if (typeof file.source !== 'string') return undefined
  return read && !file.prepare ? read.attributes : readAttributes(realPath(file.source))
}

/** This backup did not read them, so a file may have some although it has not changed since. */
export const areAttributesNew = ({header}: Manifest): boolean => !header.attributesRead && canReadAttributes()

function holdsCredential(attributes: string): boolean {
  const texts = [...valuesOf(attributes).values()].map((value) => atob(value.slice(0, LARGE_CHARS)))
  return texts.some((text) => holdsSecret(text) || PRIVATE_KEY_START.test(text))
}

/** Decides which extended attributes go into one backup's entries, and says which cannot. */
export class SavedAttributes {
  readonly unheld = new Unheld()
  readonly #shortfalls = new Shortfalls()
  readonly #refused = new Set<string>()
  #largeChars: number | undefined

  constructor(
    private readonly run: LabelRun,
    private readonly base: Manifest | undefined,
    private readonly reportOn: (origin: Origin, notice: Notice) => void,
  ) {}

  /** What cannot be saved leaves the `old` entry's attributes in place. */
  of(found: Found, seen: SeenAttributes, old: Entry | undefined): Attributes {
    const saved = old?.attributes
    if (seen === saved && this.unheld.isEmpty) return saved
    const path = found.source
    if (typeof path !== 'string') return undefined
    if (typeof seen === 'object') {
      this.#refused.add(found.path)
      if (seen.exist) this.#refuse(found, seen.reason)
      else this.#shortfalls.add(`extended attributes could not be read (${seen.reason}), so any are not saved`, path)
    }
    const attributes = this.unheld.attributesAt(path, seen, saved)
    if (attributes === undefined || attributes === saved) return attributes
    if (attributes.length > LARGE_CHARS && !this.#hasRoomFor(attributes.length - (saved?.length ?? 0))) {
      this.#refused.add(found.path)
      this.#refuse(found, 'those of this label take more than 384 MiB in all')
      return saved
    }
    const {destination} = this.run.label
    if (!isEncrypted(destination) && holdsCredential(attributes)) {
      const fix = `Remove that attribute, or ${encryptionAdvice(destination)}.`
      this.#shortfalls.add('an extended attribute holds a password or key, and is saved unencrypted', path, fix)
    }
    return attributes
  }

  /** Such a file gets no stamp, so that each backup tries again, and says so. */
  isRefused(found: Found): boolean {
    return this.#refused.size > 0 && this.#refused.has(found.path)
  }

  report(): void {
    this.#shortfalls.report((notice) => this.run.notify(notice))
  }

  #hasRoomFor(chars: number): boolean {
    const largeIn = ({attributes = ''}: Entry): number => (attributes.length > LARGE_CHARS ? attributes.length : 0)
    this.#largeChars ??= this.base?.entries.reduce((sum, entry) => sum + largeIn(entry), 0) ?? 0
    if (this.#largeChars + chars > MOST_CHARS) return false
    this.#largeChars += chars
    return true
  }

  #refuse(found: Found, reason: string): void {
    this.reportOn(found.origin, {
      level: 'problem',
      path: sourceOf(found),
      message: `its extended attributes are not saved: ${reason}`,
      fix: 'Remove the attribute at fault, or pack this in an archive that keeps it, then back up again.',
    })
  }
}
