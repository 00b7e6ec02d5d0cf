// What to say when the first argument should have been the YAML file, and is something else.

import fs from 'node:fs'
import {resolve} from 'node:path'
import {configFileIn} from '../config/default-file.js'
import {mayBeConfigFile} from '../config/recognise.js'
import {isBackup} from '../operations/shared/backups-in.js'
import type {Failure} from '../system/errors.js'
import {adviceOnPath} from '../system/nearest.js'
import {isFolder} from '../system/places.js'
import {shellPath, shellWord} from '../system/shell-words.js'
import {READS_BACKUPS} from '../ui/suggestions.js'

export interface CommandLine {
  /** Such as `key import`. */
  command: string
  argv: readonly string[]
  /** Of the operands in `argv`. */
  places: readonly number[]
  /** The name of the argument after CONFIG, if the command has one. */
  second?: string
}

const wordOf = (word: string): string => (word.startsWith('/') ? shellPath(word) : shellWord(word))

function typed({command}: CommandLine, words: readonly string[]): string {
  return ['computer-refresh', command, ...words.map(wordOf)].join(' ')
}

/** With the YAML file moved to the front, if it was given further on. */
function corrected(line: CommandLine): string {
  const {argv, places} = line
  const given = places.find((at) => /\.ya?ml$/.test(argv[at] as string) && mayBeConfigFile(argv[at] as string))
  return typed(line, [argv[given ?? -1] ?? configFileIn(), ...argv.filter((_, at) => at !== given)])
}

/** `failure` came from reading the first argument, or else `lacksArgument`. Undefined if it says the right thing. */
export function explainFirstArgument(line: CommandLine, failure: Failure, lacksArgument: boolean): Failure | undefined {
  const {command, argv, places, second} = line
  const first = argv[places[0] ?? -1]
  const say = (message: string, ...suggestions: string[]): Failure => ({...failure, message, suggestions})
  const readsBackups = READS_BACKUPS.includes(command)
  if (first !== undefined && isBackup(first) && !readsBackups) {
    return say(
      `${first} is a backup, not a YAML file.`,
      `Give the YAML file first: ${lacksArgument ? corrected(line) : typed(line, argv.with(places[0] as number, configFileIn()))}`,
      `To bring its files back: computer-refresh restore ${shellPath(resolve(first))}`,
    )
  }
  // On a new machine, neither `init` nor a refresh.yml that is not there would be of any help.
  if (readsBackups && !lacksArgument && !fs.existsSync(configFileIn()) && !fs.existsSync(first ?? configFileIn())) {
    const example = typed(line, first === undefined ? ['FOLDER', ...argv] : argv.with(places[0] as number, 'FOLDER'))
    const advice = first === undefined ? [] : adviceOnPath(first)
    return say(
      failure.message,
      ...advice,
      `Give your YAML file, or the folder or zip that holds the backup: ${example}`,
    )
  }
  if (first === undefined || isBackup(first) || mayBeConfigFile(first)) {
    if (!lacksArgument || !second) return undefined
    const example = typed(line, [...(first === undefined ? [configFileIn()] : []), ...argv, second])
    return say(`${command} needs the YAML file first, and then a ${second}.`, `Like this: ${example}`)
  }
  // Then the fault is in that file.
  if (readsBackups && !lacksArgument && fs.existsSync(configFileIn(first))) return undefined
  const what = readsBackups ? 'is neither a YAML file nor a backup' : 'is not one'
  const message = `The YAML file comes first, and ${first} ${what}.`
  const unlisted =
    readsBackups && isFolder(first)
      ? [
          `If version 0.1 wrote that folder, give the YAML file that has it as a destination: ${typed(line, argv.with(places[0] as number, configFileIn()))}`,
        ]
      : []
  if (second) return say(message, `Did you mean: ${corrected(line)}`, ...unlisted)
  const inside = configFileIn(first)
  if (!fs.existsSync(inside)) return undefined
  return say(message, `Did you mean: ${typed(line, argv.with(places[0] as number, inside))}`)
}
