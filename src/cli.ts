import {readFileSync} from 'node:fs'
import {join} from 'node:path'
import {statePath} from './system/state.js'
import {AFTER_KILL, actForSudoUser, handOverAfterKill} from './system/sudo.js'
import {printNotices} from './ui/notices.js'
// It listens to stdout once it is loaded, so it must be loaded before `catchStrayErrors` takes that over.
import '@oclif/core/command'
import {Config, Plugin} from '@oclif/core/config'
import {settings} from '@oclif/core/settings'
import {commandIds, loadCommand} from './commands/_catalog.js'
import {asksForHelp, runGeneral} from './commands/_general.js'
import type {Interfaces} from './commands/_oclif.js'

import {packageRoot} from './system/package-root.js'
import {catchStrayErrors} from './ui/last-resort.js'

/** Running one of our commands needs no other command and no plugin, so oclif is told of none. */
async function loadBareConfig(): Promise<Config> {
  const pjson = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8')) as Interfaces.PJSON
  pjson.oclif = {bin: pjson.oclif.bin}
  const root = new Plugin({root: packageRoot, pjson, isRoot: true, ignoreManifest: true})
  await root.load()
  return Config.load({root: packageRoot, plugins: new Map([[root.name, root]])})
}

/** Runs the command line, and leaves its status in `process.exitCode`. Gives whether the bundle did the work. */
export async function cli(argv: string[]): Promise<boolean> {
  if (argv[0] === AFTER_KILL) {
    handOverAfterKill()
    return false
  }
  catchStrayErrors()
  settings.enableAutoTranspile = false
  const id = commandIds.find((id) => id.split(':').every((word, index) => word === argv[index]))
  if (id === undefined || asksForHelp(argv)) return runGeneral(argv)

  const command = await loadCommand(id)
  const config = await loadBareConfig()
  const underSudo = actForSudoUser(statePath())
  if (underSudo) printNotices([underSudo], false)
  await command.run(argv.slice(id.split(':').length), config)
  return true
}
