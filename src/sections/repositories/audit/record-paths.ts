// From the paths of a repository's records back to what a person knows them as.

import type {Entry} from '../../../manifest/entry.js'
import {sourcePathOf} from '../../../mappings/roots.js'
import {CHECKOUT_FILE, FILES_FOLDER, UNPUSHED_FOLDER} from '../layout.js'

const RECORD = new RegExp(`/(${UNPUSHED_FOLDER}/.*|${CHECKOUT_FILE})$`, 's')

/** The work tree that a record's source path belongs to. Any other path is given back as it is. */
export function repositoryFolderOf(source: string): string {
  return source.replace(RECORD, '')
}

/** The file on this machine that a generated entry is a copy of, if it is uncommitted work. */
export function uncommittedSourceOf(entry: Pick<Entry, 'origin' | 'path'>): string | undefined {
  return entry.path.includes(`${FILES_FOLDER}/`) ? sourcePathOf(entry).replace(`/${FILES_FOLDER}/`, '/') : undefined
}
