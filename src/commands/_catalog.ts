import type {Command} from './_oclif.js'

/** Filled in by the build from the files in this folder: `key/init.ts` is `key:init`. */
declare const COMMAND_IDS: string[]
export const commandIds: readonly string[] = COMMAND_IDS

export async function loadCommand(id: string): Promise<Command.Class> {
  const module = (await import(`../commands/${id.replace(':', '/')}.ts`)) as {default: Command.Class}
  module.default.id = id
  return module.default
}
