// What a restored file is to git and its like, which decides whether the old home may be rewritten in it.

import {dirname} from 'node:path'
import {LABELS_FOLDER} from '../../destinations/mirror/layout.js'
import {namesIn, realPath} from '../../system/disk.js'
import {nameFromBytes} from '../../system/names.js'
import {baseName, childPath, homeDirectory, pathBelow} from '../../system/paths.js'
import {GitFailure, git, topOf} from '../../walker/ask-git.js'
import {holds, isGitFolder} from '../shared/git-folders.js'

/** The files of a git folder that say where things are. The rest is history, much of it named by its hash. */
const GIT_SETTINGS = /^(?:config|config\.worktree|gitdir|commondir|objects\/info\/alternates|hooks\/.+)$/s
const OTHER_STORES = /\/(?:\.hg\/store|\.svn|\.bzr\/repository|\.jj\/repo\/store|_darcs)\//
const NAMED_BY_HASH = /(?:^|[/-])[0-9a-f]{38,}$/
const YADM = '.local/share/yadm/repo.git'

/** Undefined if git cannot say. */
function listTracked(top: string, options: readonly string[] = []): Set<string> | undefined {
  try {
    return new Set(
      nameFromBytes(git(top, [...options, 'ls-files', '-z']).stdout)
        .normalize()
        .split('\0'),
    )
  } catch (error) {
    if (error instanceof GitFailure) return undefined
    throw error
  }
}

/** Answers for real paths, and remembers what it has found out. */
export class VersionControl {
  readonly #stores = new Map<string, string | undefined>()
  readonly #tracked = new Map<string, Set<string> | undefined>()
  readonly #home = realPath(homeDirectory())
  #trackedInHome: Set<string> | undefined

  /** `link`: git finds its folders by it. `stored`: its content is checked against a hash, or is history. */
  roleOf(path: string): 'link' | 'stored' | undefined {
    const store = this.#storeAround(dirname(path))
    if (store !== undefined)
      return isGitFolder(store) && GIT_SETTINGS.test(pathBelow(store, path) as string) ? 'link' : 'stored'
    if (baseName(path) === '.git') return 'link'
    return OTHER_STORES.test(path) || NAMED_BY_HASH.test(path) ? 'stored' : undefined
  }

  /** Where git cannot say, a file in a work tree counts as tracked. */
  isTracked(path: string): boolean {
    const top = topOf(dirname(path))
    if (top !== undefined) {
      if (!this.#tracked.has(top)) this.#tracked.set(top, listTracked(top))
      if (this.#tracked.get(top)?.has((pathBelow(top, path) as string).normalize()) ?? true) return true
    }
    const below = pathBelow(this.#home, path)
    this.#trackedInHome ??= this.#listDotfiles()
    return below !== undefined && this.#trackedInHome.has(below.normalize())
  }

  /** What the bare repositories track whose work tree is the home. Only those have an index. */
  #listDotfiles(): Set<string> {
    const folders = [...namesIn(this.#home), YADM].map((name) => childPath(this.#home, name))
    const list = (folder: string) => listTracked(this.#home, ['--git-dir', folder, '--work-tree', this.#home]) ?? []
    return new Set(
      folders.flatMap((folder) => (holds(folder, 'index') && isGitFolder(folder) ? [...list(folder)] : [])),
    )
  }

  /** The nearest git folder, or some other backup's mirror. */
  #storeAround(folder: string): string | undefined {
    if (folder === this.#home || dirname(folder) === folder) return undefined
    if (!this.#stores.has(folder)) {
      const isStore = isGitFolder(folder) || holds(folder, LABELS_FOLDER)
      this.#stores.set(folder, isStore ? folder : this.#storeAround(dirname(folder)))
    }
    return this.#stores.get(folder)
  }
}
