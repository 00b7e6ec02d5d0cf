// A command line that runs none of our commands: help, the version, completion, or a mistake.

import {createRequire} from 'node:module'
import {join} from 'node:path'
import {Config} from '@oclif/core/config'
import {handle} from '@oclif/core/handle'
import {run} from '@oclif/core/run'
import {type Failure, toFailure, UsageError} from '../system/errors.js'
import {packageRoot} from '../system/package-root.js'
import {remarksOn} from '../system/slips.js'
import {printFailure} from '../ui/notices.js'
import {printJson} from '../ui/terminal.js'
import type {Interfaces} from './_oclif.js'

const bundledOclif = {Config, handle, run}

const HELP_FLAGS = ['--help', '-h']
/** The status that oclif's not-found plugin asks for. Ours is 2, as for any other mistake of usage. */
const UNKNOWN_COMMAND = 127

export function asksForHelp(argv: readonly string[]): boolean {
  const flags = argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv
  return flags.some((flag) => HELP_FLAGS.includes(flag))
}

/** Slower to load than the bundled copy, but only it can run a plugin, because the bundle cannot import a module. */
function installedOclif(): typeof bundledOclif {
  const oclif = createRequire(join(packageRoot, 'package.json'))('@oclif/core') as typeof import('@oclif/core')
  oclif.settings.enableAutoTranspile = false
  return oclif
}

async function didYouMean(words: readonly string[], config: Config): Promise<string> {
  const {closest} = await import('fastest-levenshtein')
  const [first = ''] = words
  const ids = config.commands.filter((command) => !command.hidden).map((command) => command.id)
  const typed = config.findTopic(first) ? words.slice(0, 2).join(':') : first
  return `Did you mean ${closest(typed, ids).replace(':', ' ')}?`
}

/** What oclif would answer badly: a flag in the command's place, and no command where JSON is expected. */
async function mistakeIn(words: readonly string[], config: Config): Promise<UsageError | undefined> {
  const [first = '', second = ''] = words
  if (words.some((word) => HELP_FLAGS.includes(word) || word === '--version')) return undefined
  const help = 'For the commands: computer-refresh --help'
  const [remark] = remarksOn(first)
  if (remark && !config.findCommand(first)) return new UsageError(`There is no command "${first}".`, [remark, help])
  if (first.startsWith('-')) {
    const version = /^(-v|-V|-version)$/.test(first) ? ['For the version: computer-refresh --version'] : []
    return new UsageError('The command comes first, and its flags after it.', [...version, help])
  }
  if (!words.includes('--json') || config.findCommand(first) || config.findCommand(`${first}:${second}`))
    return undefined
  const typed = config.findTopic(first) && !second.startsWith('-') ? `${first} ${second}` : first
  return new UsageError(`There is no command "${typed}".`, [await didYouMean(words, config), help])
}

async function showHelp(words: string[], config: Config): Promise<void> {
  const {HelpWithOneSummary} = await import('./_help.js')
  await new HelpWithOneSummary(config).showHelp(words)
}

function refuse(failure: Failure, asJson: boolean): void {
  if (asJson) printJson({exitCode: failure.exitCode, error: failure})
  else printFailure(failure)
  process.exitCode = failure.exitCode
}

/** Gives whether the bundle did the work. Help is laid out from oclif.manifest.json, so no command is loaded for it. */
export async function runGeneral(argv: string[]): Promise<boolean> {
  const words = argv[0] === 'help' ? [...argv.slice(1), '--help'] : argv
  const needsNoPlugin = words.length === 0 || words[0] === '--version' || asksForHelp(words)
  const oclif = needsNoPlugin ? bundledOclif : installedOclif()
  const config = await oclif.Config.load({root: packageRoot, userPlugins: false})
  const mistake = await mistakeIn(words, config)
  if (mistake) refuse(toFailure(mistake), words.includes('--json'))
  else {
    const isHelp = words[0] !== '--version' && asksForHelp(words)
    await (isHelp ? showHelp(words, config) : oclif.run(words, config)).catch(
      async (error: Error & Partial<Interfaces.OclifError>) => {
        if (error.oclif?.exit === UNKNOWN_COMMAND) {
          error.oclif.exit = 2
          // The plugin offers its suggestion only as a question on a terminal.
          if (!process.stdin.isTTY) error.message = `${await didYouMean(words, config)} ${error.message}`
        }
        await oclif.handle(error)
      },
    )
  }
  return needsNoPlugin
}
