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
  /** Whether nothing is there, or only a folder of files that the backup has for that place. */
  isFree(target: string): boolean
  /**
   * Makes a folder in a free place, keeping its files, undoably: `build` creates it at a temporary path beside the
   * target, and it is then renamed into place. If `build` throws, nothing is left. Throws if a link is in the way.
   */
  createFolder(target: string, build: (temporary: string) => Promise<void>): Promise<void>
}

export interface RepositoryOutcome {
  path: string
  action: 'cloned' | 'exists' | 'failed'
  /** The folder beside it to which its unpushed work was written instead. */
  rescuedTo?: string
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
