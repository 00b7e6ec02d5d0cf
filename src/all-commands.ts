import {commandIds, loadCommand} from './commands/_catalog.js'
import type {Command} from './commands/_oclif.js'

/** What oclif loads for help and completion (see `oclif.commands` in package.json). */
export const commands: Record<string, Command.Class> = Object.fromEntries(
  await Promise.all(commandIds.map(async (id) => [id, await loadCommand(id)] as const)),
)
