import type {Origin} from '../../manifest/entry.js'
import type {Collector} from '../source.js'

export interface FoundRepository {
  /** The work tree: a folder that holds `.git`. */
  directory: string
  /** Its stored path. */
  path: string
  origin: Origin
  unpushed: boolean
}

export async function gatherRepository(_repository: FoundRepository, _collector: Collector): Promise<void> {}
