// What an earlier machine saved, and this one never had, is not this one's to delete or overwrite.
import type {Backup} from '../../../destinations/destination.js'
import type {Entry, Manifest} from '../../../manifest/entry.js'
import {atOrBelow, findByPath} from '../../../manifest/search.js'
import {CHECKOUT_FILE, repositoryOf, UNPUSHED_FOLDER} from '../../../sections/repositories/layout.js'
import {type Found, type FoundFile, generatedFile} from '../../../sections/source.js'
import {sha256Of} from '../../../system/ids.js'
import type {Notify} from '../../../system/notice.js'
import {baseName, childPath} from '../../../system/paths.js'
import {countOf} from '../../../system/quantities.js'
import {holdsForeignEntries, isFromThisMachine, type Restored, restoredHere} from '../restored.js'

/** The flags with which `restore` brings these entries here. */
export function restoreFlagsFor(entries: readonly Entry[]): string {
  const plucked = entries.filter((entry) => entry.origin.section === 'app-config')
  if (plucked.some((entry) => repositoryOf(entry) !== undefined)) return ' --repos --app-config'
  return plucked.length > 0 ? ' --app-config' : ''
}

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
    if (entry.kind !== 'generated') return true
    // Of what is generated, only unpushed work, and the record that leads to it, cannot be had again.
    const repository = repositoryOf(entry)
    if (repository === undefined) return false
    const unpushed = atOrBelow(this.#entries, childPath(repository, UNPUSHED_FOLDER))
    return unpushed.includes(entry) || (unpushed.length > 0 && baseName(entry.path) === CHECKOUT_FILE)
  }

  /** A new machine's listings and package lists are short, and the old ones are its to-do lists: those stay, dated. */
  async earlierLists(base: Backup | undefined, found: readonly Found[]): Promise<FoundFile[]> {
    const copies: FoundFile[] = []
    for (const list of base && this.#restored ? found : []) {
      if (
        list.type !== 'file' ||
        typeof list.source === 'string' ||
        !['listings', 'packages'].includes(list.origin.section)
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
  for (const section of ['mappings', 'app-config'] as const) {
    const own = entries.filter((entry) => entry.origin.section === section && entry.type !== 'directory')
    if (own.length === 0) continue
    notify({
      level: 'note',
      message: `kept ${countOf(own.length, `${section === 'mappings' ? 'mapped' : section} file`)} from an earlier machine that this one never had`,
      fix: `To bring them here: computer-refresh restore${restoreFlagsFor(own)}`,
    })
  }
}
