import type {OtherSystem} from '../operations/restore/other-system.js'
import {plainPath, print} from './terminal.js'

/** What cannot work here is in the to-do list. */
export function printOtherSystem({moved}: OtherSystem, planned: boolean): void {
  if (moved.length > 0) print(`  Settings that ${planned ? 'would go' : 'went'} where this system looks for them:`)
  for (const {tool, from, to} of moved) print(`    ${tool}: ${plainPath(to)} (from ${plainPath(from)})`)
}
