import type {Backup} from '../../../destinations/destination.js'
import {type Entry, SECTION_NAMES} from '../../../manifest/entry.js'
import {findByPath, firstFrom} from '../../../manifest/search.js'
import type {FoundFile} from '../../../sections/source.js'
import {generatedFile} from '../../../sections/source.js'
import {sectionNamed, sectionOf} from '../../../sections/table.js'
import type {Notify} from '../../../system/notice.js'
import type {Settlement} from './disputes.js'

/** A new machine's listings and package lists are short, and the old ones are its to-do lists. So those stay, dated. */
async function datedCopiesOf(overruled: ReadonlySet<Entry>, base: Backup): Promise<FoundFile[]> {
  const copies: FoundFile[] = []
  for (const old of overruled) {
    if (old.type !== 'file' || sectionOf(old).holds !== 'lists' || sectionOf(old).carryOver) continue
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

/** Adds to what was found whatever must be kept of the lists that this machine is about to replace. */
export async function keepEarlierLists(
  {found, held, overruled}: Settlement,
  base: Backup,
  notify: Notify,
): Promise<void> {
  const copies = await datedCopiesOf(overruled, base)
  for (const name of held.size + overruled.size > 0 ? SECTION_NAMES : []) {
    const {carryOver} = sectionNamed(name)
    if (!carryOver) continue
    const own = found.filter((each): each is FoundFile => each.origin.section === name && each.type === 'file')
    const {files, settled} = await carryOver({base, overruled, found: own, notify})
    copies.push(...files)
    for (const entry of settled) held.delete(entry)
  }
  for (const copy of copies) if (!findByPath(found, copy.path)) found.splice(firstFrom(found, copy.path), 0, copy)
}
