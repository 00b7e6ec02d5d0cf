import {errorCode, reasonOf, toFailure} from '../../../system/errors.js'
import {nameToBytes} from '../../../system/names.js'
import {childPath} from '../../../system/paths.js'
import {shellPath} from '../../../system/shell-words.js'
import {type Collector, generatedFile} from '../../source.js'
import {rewrittenPrefixes} from '../git/git-config.js'
import {hasEmptyDotGit, NOT_A_REPOSITORY, openRepository} from '../git/repository.js'
import {CHECKOUT_FILE, type FoundRepository, REMOTES_FILE, recordText, UNPUSHED_FOLDER} from '../layout.js'
import {GitMemory} from './remembered.js'

/** The user's git settings are read once a backup, not once a repository. */
const sharedByWalk = new WeakMap<Collector, {prefixes: string[] | undefined; memory: GitMemory}>()

/** Adds what `restore --repos` needs. If the repository cannot be read, its last backup stays. */
export async function gatherRepository(found: FoundRepository, collector: Collector): Promise<void> {
  const {directory, path, origin} = found
  const shared = sharedByWalk.get(collector) ?? {prefixes: rewrittenPrefixes(), memory: new GitMemory(collector.memory)}
  sharedByWalk.set(collector, shared)
  try {
    const repository = await openRepository(directory, shared.prefixes, collector.signal)
    const unpushed =
      found.unpushed &&
      (await (await import('./unpushed.js')).gatherUnpushed(repository, found, collector, shared.memory))
    const checkout = {...repository.checkout, ...unpushed}
    collector.add(generatedFile(origin, childPath(path, REMOTES_FILE), nameToBytes(repository.remotesText)))
    collector.add(generatedFile(origin, childPath(path, CHECKOUT_FILE), recordText(checkout)))
  } catch (error) {
    collector.signal?.throwIfAborted()
    for (const name of [REMOTES_FILE, CHECKOUT_FILE, UNPUSHED_FOLDER]) collector.keep(childPath(path, name))
    if (hasEmptyDotGit(directory)) {
      return collector.notify({level: 'note', path: directory, message: 'its .git is empty, so it is no repository'})
    }
    collector.notify({
      level: errorCode(error) === NOT_A_REPOSITORY && !found.unpushed ? 'warning' : 'problem',
      path: directory,
      message: `the repository was not saved, and any earlier backup of it stays: ${reasonOf(error)}`,
      fix: toFailure(error).suggestions[0] ?? `See what git says: git -C ${shellPath(directory)} status`,
    })
  }
}
