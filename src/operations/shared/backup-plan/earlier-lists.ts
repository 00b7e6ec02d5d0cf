import type {Backup} from '../../../destinations/destination.js'
import type {Entry} from '../../../manifest/entry.js'
import type {FoundFile} from '../../../sections/source.js'
import {generatedFile} from '../../../sections/source.js'
import {sectionOf} from '../../../sections/table.js'

/** A new machine's listings and package lists are short, and the old ones are its to-do lists. So those stay, dated. */
export async function datedCopiesOf(overruled: ReadonlySet<Entry>, base: Backup): Promise<FoundFile[]> {
  const copies: FoundFile[] = []
  for (const old of overruled) {
    if (old.type !== 'file' || sectionOf(old).holds !== 'lists') continue
    const date = new Date(old.mtime / 1000).toJSON()?.slice(0, 19).replaceAll(':', '')
    const path = old.path.replace(/(\.txt)?$/, `.${date}.txt`)
    // A damaged list is for `verify` to name.
    const content = await base.contents(old).catch(() => undefined)
    if (content)
      copies.push({
        ...generatedFile({section: 'listings', from: old.origin.from, to: path}, path, content),
        inherited: true,
      })
  }
  return copies
}
