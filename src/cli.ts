import {readFileSync} from 'node:fs'
import {join} from 'node:path'
import {Config, type Interfaces, settings} from '@oclif/core'
import {commandIds, loadCommand} from './commands/_catalog.js'
import {allowHeapRestraint} from './system/heap.js'
import {packageRoot} from './system/package-root.js'
import {catchStrayErrors} from './ui/last-resort.js'

function asksForHelp(argv: readonly string[]): boolean {
  const flags = argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv
  return flags.includes('--help') || flags.includes('-h')
}

/** Runs the command line, and leaves its status in `process.exitCode`. Gives whether one of our commands ran. */
export async function cli(argv: string[]): Promise<boolean> {
  catchStrayErrors()
  const id = commandIds.find((id) => id.split(':').every((word, index) => word === argv[index]))
  if (id === undefined || asksForHelp(argv)) {
    const {runWithPlugins} = require('../bin/plugins.cjs') as {runWithPlugins(argv: string[]): Promise<void>}
    await runWithPlugins(argv)
    return false
  }

  // Running a known command needs no other command and no plugin, so oclif is told of none.
  settings.enableAutoTranspile = false
  const pjson = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8')) as Interfaces.PJSON
  pjson.oclif = {bin: pjson.oclif.bin}
  allowHeapRestraint()
  const command = await loadCommand(id)
  const config = await Config.load({root: packageRoot, pjson, userPlugins: false, devPlugins: false})
  await command.run(argv.slice(id.split(':').length), config)
  return true
}
