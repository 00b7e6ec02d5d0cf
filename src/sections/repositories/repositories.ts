// Git repositories. App-config's walk finds them (backup/gather.ts), and their records are stored among its files.

import {atOrBelow} from '../../manifest/search.js'
import {baseName, childPath} from '../../system/paths.js'
import type {Section} from '../section.js'
import {CHECKOUT_FILE, repositoryOf, UNPUSHED_FOLDER} from './layout.js'
import {isRemotesFile} from './remotes-file.js'

export const repositories: Section = {
  nouns: {source: 'repository', entry: 'repository', entries: 'repositories'},
  holds: 'records',
  sources: () => [],
  restoreFlags: ['--all'],
  // In place, a record only says what to clone.
  writesFiles: ({appConfig, to}) => Boolean(appConfig) && to !== undefined,
  builder: {
    isWanted: ({repos}) => Boolean(repos),
    build: async (context) => (await import('./restore/restore-all.js')).restoreAll(context),
  },
  accountFor: async (context) => (await import('./audit/account.js')).accountForRepositories(context),
  isUsedBy: (label) => label.appConfigs.length > 0,
  owns: (entry) => repositoryOf(entry) !== undefined,
  isUnlistedRecord: isRemotesFile,
  unitOf: repositoryOf,
  // Only unpushed work, and the record that leads to it, cannot be had again.
  isIrreplaceable(entry, all) {
    const unpushed = atOrBelow(all, childPath(repositoryOf(entry) ?? '', UNPUSHED_FOLDER))
    return unpushed.includes(entry) || (unpushed.length > 0 && baseName(entry.path) === CHECKOUT_FILE)
  },
}
