import type {Label} from '../../config/types.js'
import type {Source} from '../source.js'

export function packageSources(_label: Label): Source[] {
  return []
}
