import type {Backup} from '../../../destinations/destination.js'
import type {Entry} from '../../../manifest/entry.js'
import type {Checkout} from '../../../sections/repositories/layout.js'
import type {SavedRepository, SavedWork} from '../../../sections/repositories/saved.js'
import type {Notice} from '../../../system/notice.js'
import type {Scratch} from '../../../system/scratch.js'
import type {Network} from './network.js'

export interface RepositoryRequest {
  backup: Backup
  dryRun: boolean
  /** Where an entry belongs on this machine. Undefined if the globs leave it out or the config has no root for it. */
  placeOf(entry: Entry): string | undefined
  /**
   * Makes a folder that does not exist yet (or is empty), undoably: `build` creates it at a temporary path beside the
   * target, and it is then renamed into place. If `build` throws, nothing is left. Throws if a link is in the way.
   */
  createFolder(target: string, build: (temporary: string) => Promise<void>): Promise<void>
}

export interface RepositoryOutcome {
  path: string
  action: 'cloned' | 'exists' | 'failed'
}

/** One repository on its way back. */
export interface RepositoryJob {
  saved: SavedRepository
  checkout: Checkout
  work?: SavedWork
  /** Where it will be. It is built beside that. */
  target: string
  network: Network
  scratch: Scratch
  signal?: AbortSignal
  /** Whether this restore has a repository for that place. */
  isCloned(place: string): boolean
  /** A notice about `target`. */
  tell(level: Notice['level'], message: string, fix?: string): void
}
