import {machineBoundOf} from '../../../catalogue/machine-bound.js'
import type {Backup} from '../../../destinations/destination.js'
import type {Entry, Manifest} from '../../../manifest/entry.js'
import {SECTION_NAMES} from '../../../manifest/entry.js'
import {findByPath} from '../../../manifest/search.js'
import {sourcePathOf} from '../../../mappings/roots.js'
import {type Found, type FoundFile, generatedFile} from '../../../sections/source.js'
import {restoreFlagsFor, sectionNamed, sectionOf} from '../../../sections/table.js'
import {sha256Of} from '../../../system/ids.js'
import type {Notify} from '../../../system/notice.js'
import {countOf} from '../../../system/quantities.js'
import {belongsToItsMachine} from '../machine-bound.js'
import {holdsForeignEntries, isFromThisMachine, type Restored, restoredHere} from '../restored.js'

/** What an earlier machine saved, and this one never had, is not this one's to delete or overwrite. */
export class Inheritance {
  readonly #entries: readonly Entry[]
  readonly #fromElsewhere: boolean
  readonly #restored: Restored | undefined

  /** `adopt` lets this machine's files replace those of the same name. */
  constructor(
    manifest: Manifest | undefined,
    readonly adopt: boolean,
  ) {
    this.#entries = manifest?.entries ?? []
    this.#fromElsewhere = manifest !== undefined && !isFromThisMachine(manifest)
    this.#restored = manifest && holdsForeignEntries(manifest) ? restoredHere(manifest) : undefined
  }

  neverHad({path, inherited}: Entry): boolean {
    if (!this.#restored || this.#restored.paths.has(path)) return false
    return this.#fromElsewhere || inherited === true || this.#restored.undone.has(path)
  }

  /** Whether this stored file must stay although this machine has another under its name. */
  protects(entry: Entry): boolean {
    if (entry.type !== 'file' || this.adopt || !this.neverHad(entry)) return false
    if (belongsToItsMachine(sourcePathOf(entry))) return false
    return entry.kind !== 'generated' || Boolean(sectionOf(entry).isIrreplaceable?.(entry, this.#entries))
  }

  /** A new machine's listings and package lists are short, and the old ones are its to-do lists: those stay, dated. */
  async earlierLists(base: Backup | undefined, found: readonly Found[]): Promise<FoundFile[]> {
    const copies: FoundFile[] = []
    for (const list of base && this.#restored ? found : []) {
      if (
        list.type !== 'file' ||
        typeof list.source === 'string' ||
        sectionNamed(list.origin.section).holds !== 'lists'
      )
        continue
      const old = findByPath(this.#entries, list.path)
      if (old?.type !== 'file' || !this.neverHad(old) || old.sha256 === sha256Of(list.source)) continue
      const path = list.path.replace(
        /(\.txt)?$/,
        `.${new Date(old.mtime / 1000).toJSON()?.slice(0, 19).replaceAll(':', '')}.txt`,
      )
      // A damaged list is for `verify` to name.
      const content = await base?.contents(old).catch(() => undefined)
      if (content)
        copies.push({
          ...generatedFile({section: 'listings', from: old.origin.from, to: path}, path, content),
          inherited: true,
        })
    }
    return copies
  }
}

export function noteInherited(entries: readonly Entry[], notify: Notify): void {
  for (const name of SECTION_NAMES) {
    const {holds, nouns} = sectionNamed(name)
    const own = entries.filter(
      (entry) => entry.origin.section === name && entry.type !== 'directory' && !machineBoundOf(sourcePathOf(entry)),
    )
    if (holds !== 'copies' || own.length === 0) continue
    notify({
      level: 'note',
      message: `kept ${countOf(own.length, nouns.entry, nouns.entries)} from an earlier machine that this one never had`,
      fix: `To bring them here: computer-refresh restore${restoreFlagsFor(own)}`,
    })
  }
}
