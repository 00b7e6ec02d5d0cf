import {readFileSync} from 'node:fs'
import {fileURLToPath} from 'node:url'
import {Config, handle, type Interfaces, run, settings} from '@oclif/core'
import {commandIds, loadCommand} from './commands/_catalog.js'
import {errorCode} from './system/errors.js'

const root = fileURLToPath(new URL('..', import.meta.url))

function asksForHelp(argv: readonly string[]): boolean {
  const flags = argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv
  return flags.includes('--help') || flags.includes('-h')
}

/** A reader that stops early, as `head` does, must neither crash a command nor cut a backup short. */
function ignoreClosedPipe(error: Error): void {
  if (errorCode(error) !== 'EPIPE') throw error
}

/** Runs the command line, and leaves its status in `process.exitCode`. */
export async function cli(argv: string[] = process.argv.slice(2)): Promise<void> {
  settings.enableAutoTranspile = false
  for (const stream of [process.stdout, process.stderr])
    stream.off('error', ignoreClosedPipe).on('error', ignoreClosedPipe)
  const id = commandIds.find((id) => id.split(':').every((word, index) => word === argv[index]))
  if (id === undefined || asksForHelp(argv)) return void (await run(argv, {root, userPlugins: false}).catch(handle))

  // Running a known command needs no other command and no plugin, so oclif is told of none.
  const pjson = JSON.parse(readFileSync(`${root}package.json`, 'utf8')) as Interfaces.PJSON
  pjson.oclif = {bin: pjson.oclif.bin}
  const command = await loadCommand(id)
  const config = await Config.load({root, pjson, userPlugins: false, devPlugins: false})
  await command.run(argv.slice(id.split(':').length), config)
}
