// The library. Nothing here prints or exits, except `cli`. Every name is kept in all later releases, so there are few.
import {createRequire} from 'node:module'
import {loadConfig as load} from './config/load.js'
import type {Config} from './config/types.js'
import {type BackupOptions, type BackupResult, backup as backUp} from './operations/backup/backup.js'
import {backupOptions, configOrPath, restoreOptions, walkOptions} from './operations/library/arguments.js'
import {listOf, text} from './operations/library/checks.js'
import {type RestoreResult, restore as restoreBackup} from './operations/restore/restore.js'
import type {RestoreOptions} from './operations/restore/restore-run.js'
import {withRealPaths} from './ui/suggestions.js'
import {type WalkOptions, type WalkResult, walk as walkDirectory} from './walker/walk.js'

export type {ItemType, Rule, RuleAnswer, WalkItem} from './walker/rule.js'
export type {WalkedItem, WalkObstacle} from './walker/walk.js'
export type {BackupOptions, BackupResult, Config, RestoreOptions, RestoreResult, WalkOptions, WalkResult}

/** Reads and checks a refresh.yml. */
export async function loadConfig(file: string): Promise<Config> {
  return load(text(file, "loadConfig's file"))
}

/** Saves what the config names. Rejects only for a bad config or options; a label's failure is in the result. */
export async function backup(config: Config | string, options?: BackupOptions): Promise<BackupResult> {
  return withRealPaths(backUp)(configOrPath(config, "backup's config"), backupOptions(options, "backup's options"))
}

/** Brings back what the config names. A path may also be that of a folder or zip that holds a backup. */
export async function restore(config: Config | string, options?: RestoreOptions): Promise<RestoreResult> {
  return withRealPaths(restoreBackup)(
    configOrPath(config, "restore's config"),
    restoreOptions(options, "restore's options"),
  )
}

/** Lists what is inside a directory, as the rules decide. Rejects if it is no directory, or if a rule fails. */
export async function walk(directory: string, options?: WalkOptions): Promise<WalkResult> {
  return walkDirectory(text(directory, "walk's directory"), walkOptions(options, "walk's options"))
}

/** Runs the command line with these arguments (by default the process's own), and sets `process.exitCode`. */
export async function cli(argv?: string[]): Promise<void> {
  const words = listOf(text)(argv ?? process.argv.slice(2), "cli's argv")
  const start = createRequire(import.meta.url)('../bin/start.cjs') as {cli(argv: string[]): Promise<void>}
  await start.cli(words)
}
