// The library. Nothing here prints or exits, except `cli`. Every name is kept in all later releases, so there are few.
import {createRequire} from 'node:module'

export {loadConfig} from './config/load.js'
export type {Config} from './config/types.js'
export {type BackupOptions, type BackupResult, backup} from './operations/backup/backup.js'
export {type RestoreResult, restore} from './operations/restore/restore.js'
export type {RestoreOptions} from './operations/restore/restore-run.js'
export type {ItemType, Rule, RuleAnswer, WalkItem} from './walker/rule.js'
export {type WalkedItem, type WalkObstacle, type WalkOptions, type WalkResult, walk} from './walker/walk.js'

/** Runs the command line with these arguments (by default the process's own), and sets `process.exitCode`. */
export async function cli(argv?: string[]): Promise<void> {
  const start = createRequire(import.meta.url)('../bin/start.cjs') as {cli(argv?: string[]): Promise<void>}
  await start.cli(argv)
}
