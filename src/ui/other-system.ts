import type {OtherSystem} from '../operations/restore/other-system.js'
import {formatNumber} from '../system/quantities.js'
import {plain, plainPath, print} from './terminal.js'

const PATHS_NAMED = 5

export function printOtherSystem({moved, unusable}: OtherSystem, planned: boolean, verbose: boolean): void {
  if (moved.length > 0) print(`  Settings that ${planned ? 'would go' : 'went'} where this system looks for them:`)
  for (const {tool, from, to} of moved) print(`    ${tool}: ${plainPath(to)} (from ${plainPath(from)})`)
  if (unusable.length > 0) print(`  These ${planned ? 'would be' : 'were'} restored, but cannot work here as they are:`)
  for (const {what, why, paths} of unusable) {
    const named = verbose ? paths : paths.slice(0, PATHS_NAMED)
    const more = paths.length - named.length
    const rest = more > 0 ? ` and ${formatNumber(more)} more (--verbose shows all)` : ''
    print(`    ${plain(what)}: ${named.map((path) => plainPath(path)).join(', ')}${rest}`)
    print(`      ${plain(why)}`)
  }
}
