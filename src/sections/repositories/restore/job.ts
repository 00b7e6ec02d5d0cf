import type {Notice} from '../../../system/notice.js'
import type {Scratch} from '../../../system/scratch.js'
import type {LocalSetup} from '../layout.js'
import type {SavedCheckout, SavedRepository, SavedWork} from '../saved.js'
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
  checkout: SavedCheckout
  work?: SavedWork
  setup?: LocalSetup
  oldHomes: readonly string[]
  /** Where it will be. It is built beside that. */
  target: string
  network: Network
  scratch: Scratch
  signal?: AbortSignal
  /** Absent where nobody is to be asked. */
  confirm?(question: string): Promise<boolean>
  /** Whether that place has a repository, or gets one in this restore. */
  isCloned(place: string): boolean
  /** A notice about `target`. */
  tell(level: Notice['level'], message: string, fix?: string): void
}
