// A mapping may hold a domain's own file. cfprefsd does not notice when a restore puts that in place, and later writes
// what it remembers over it. So such a file is also offered as a list, for `defaults import`.

import fs from 'node:fs'
import {join} from 'node:path'
import {holdsPreferences} from '../../catalogue/preferences.js'
import type {Backup} from '../../destinations/destination.js'
import {isFileEntry} from '../../manifest/entry.js'
import {findByPath} from '../../manifest/search.js'
import {sourcePathOf} from '../../mappings/roots.js'
import {errorCode, reasonOf} from '../../system/errors.js'
import {withTilde} from '../../system/paths.js'
import {withTemporaryFolder} from '../../system/temporary-folder.js'
import type {OfferContext, SavedList} from '../installer.js'
import {defaults, exported, fileOfDomain, GLOBAL_DOMAIN} from './kinds/defaults.js'
import {NO_PROGRAM} from './program.js'
import {isOfThisSystem, latestPathOf} from './table.js'

function domainAt(path: string): string | undefined {
  const name = /^~\/Library\/Preferences\/([^-/][^/]*)\.plist$/.exec(withTilde(path))?.[1]
  const domain = name === '.GlobalPreferences' ? GLOBAL_DOMAIN : name
  return domain !== undefined && holdsPreferences(domain) ? domain : undefined
}

export async function listsOfPreferenceFiles(backup: Backup, context: OfferContext): Promise<SavedList[]> {
  const {entries} = backup.manifest
  const lists: SavedList[] = []
  for (const entry of isOfThisSystem(defaults) ? entries : []) {
    if (!entry.path.endsWith('.plist') || !isFileEntry(entry)) continue
    const domain = domainAt(sourcePathOf(entry))
    const path = domain && latestPathOf(fileOfDomain(domain))
    if (!path || findByPath(entries, path)) continue
    try {
      // At its own place it would be answered from memory.
      const text = await withTemporaryFolder(async (folder) => {
        fs.writeFileSync(join(folder, 'saved.plist'), await backup.contents(entry))
        return exported(join(folder, 'saved.plist'), context)
      })
      if (text !== '') lists.push({path, from: defaults.name, text})
    } catch (error) {
      context.signal?.throwIfAborted()
      if (errorCode(error) === NO_PROGRAM) break
      const message = `macOS may write over this file, and its preferences cannot be imported: ${reasonOf(error)}`
      context.notify({level: 'warning', path: sourcePathOf(entry), message})
    }
  }
  return lists
}
