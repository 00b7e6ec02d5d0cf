export {loadConfig} from './config/load.js'

/** Runs the command line with these arguments (by default the process's own), and sets `process.exitCode`. */
export async function cli(argv?: string[]): Promise<void> {
  await (await import('./cli.js')).cli(argv)
}
export {type BackupOptions, type BackupResult, backup} from './operations/backup/backup.js'
export type {ItemType, Rule, RuleAnswer, WalkItem} from './walker/rule.js'
export {type WalkedItem, type WalkObstacle, type WalkOptions, type WalkResult, walk} from './walker/walk.js'
