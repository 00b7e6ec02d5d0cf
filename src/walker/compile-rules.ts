import type {RuleSpec} from '../config/types.js'
import type {Rule} from './rule.js'

export interface ConfiguredRule extends Rule {
  spec: RuleSpec
}

/** Rules from the YAML file, for a walk of `root`. The first that matches decides. */
export async function compileRules(specs: readonly RuleSpec[], _root: string): Promise<ConfiguredRule[]> {
  if (specs.length > 0) throw new Error('not available yet')
  return []
}
