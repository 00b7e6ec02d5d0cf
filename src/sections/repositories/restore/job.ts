import type {Notice} from '../../../system/notice.js'
import type {Scratch} from '../../../system/scratch.js'
import type {Checkout} from '../layout.js'
import type {SavedRepository, SavedWork} from '../saved.js'
import type {Network} from './network.js'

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
