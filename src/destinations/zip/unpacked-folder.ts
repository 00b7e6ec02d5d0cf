// Tells a zip that has been unpacked by its outside. The Finder unpacks one at a double click, and Safari unasked.
import {existsSync} from 'node:fs'
import {join} from 'node:path'
import {LABELS_FOLDER, labelFolderName, MANIFEST, OWN_FOLDER, SPARE_MANIFEST} from '../mirror/layout.js'

export const MANIFEST_PLACE = `${OWN_FOLDER}/${MANIFEST}`
export const SPARE_PLACE = `${OWN_FOLDER}/${SPARE_MANIFEST}`

/** Whether this is one label's folder out of a zip, whatever it is called now. */
export function isUnpackedLabel(folder: string): boolean {
  return existsSync(join(folder, MANIFEST_PLACE)) && !existsSync(join(folder, LABELS_FOLDER))
}

/** The label's folder, if `root` is that or the whole of an unpacked zip, and is no mirror. */
export function unpackedFolderOf(root: string, label: string): string | undefined {
  if (existsSync(join(root, LABELS_FOLDER))) return undefined
  return [root, join(root, labelFolderName(label))].find(isUnpackedLabel)
}
