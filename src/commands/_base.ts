import {setMaxListeners} from 'node:events'
import {configFileIn} from '../config/default-file.js'
import {type Failure, toFailure} from '../system/errors.js'
import {printFailure} from '../ui/notices.js'
import {fillInConfig} from '../ui/suggestions.js'
import {printJson} from '../ui/terminal.js'
import {Args, Command, Flags} from './_oclif.js'
import {operandPlaces} from './_operands.js'
import {checkedWords, withHomeExpanded} from './_typed-words.js'

export const configArg = Args.string({
  description: 'the YAML file',
  default: async () => configFileIn(),
  ignoreStdin: true,
})
export const configOrBackupArg: typeof configArg = {
  ...configArg,
  description: 'the YAML file, a zip, or a folder that holds backups',
}
export const requiredConfigArg = Args.string({description: 'the YAML file', required: true, ignoreStdin: true})

export const labelsFlag = Flags.string({
  description: 'only these labels, separated by commas',
  helpValue: 'a,b',
  multiple: true,
  multipleNonGreedy: true,
  delimiter: ',',
})

/** oclif's own errors are all about usage. */
async function failureOf(error: Error, command: string, flags: readonly string[]): Promise<Failure> {
  if (!('oclif' in error)) return toFailure(error)
  const message = error.message
    .replace(/\s*(Note: --\S+ allows? multiple.*|See more help with --help)$/s, '')
    .replace(/\s*\n\s*/g, ' ')
  const suggestions = [`See: computer-refresh ${command} --help`]
  const typed = /^Nonexistent flags?: --([\w-]+)/.exec(message)?.[1]
  if (typed !== undefined) {
    const {closest, distance} = await import('fastest-levenshtein')
    const meant = closest(typed, flags)
    if (distance(typed, meant) <= 3) suggestions.unshift(`Did you mean --${meant}?`)
  }
  return {code: 'USAGE', message, suggestions, exitCode: 2}
}

/** A command parses its flags, calls one operation, and hands the result to `finish`. */
export abstract class RefreshCommand extends Command {
  static override enableJsonFlag = true
  static override baseFlags = {
    verbose: Flags.boolean({char: 'v', description: 'show every file and detail', helpGroup: 'GLOBAL'}),
  }

  readonly #interruption = new AbortController()
  /** Aborts on Ctrl-C or SIGTERM. A second signal ends the process at once, which is as safe as a kill. */
  protected readonly signal: AbortSignal = this.#interruption.signal

  readonly #interrupt = (): void => {
    if (this.signal.aborted) process.exit(130)
    this.#interruption.abort()
  }

  protected override async init(): Promise<void> {
    // Every program and request in flight listens to it, and Node warns of a leak from the eleventh on.
    setMaxListeners(0, this.signal)
    process.on('SIGINT', this.#interrupt).on('SIGTERM', this.#interrupt)
    const letters = Object.values(this.ctor.flags ?? {}).flatMap(({char}) => char ?? [])
    this.argv = checkedWords(this.argv, [...this.#flagNames(), ...letters, 'help', 'v'])
    const [first] = operandPlaces(this.argv, this.ctor.flags)
    if (first !== undefined && /\.ya?ml$/.test(this.argv[first] as string))
      this.argv[first] = withHomeExpanded(this.argv[first] as string)
  }

  #flagNames(): string[] {
    return [...Object.keys(this.ctor.flags ?? {}), 'verbose', 'json']
  }

  /** The operand that names the YAML file, if one does. */
  protected configAmong(operands: readonly string[]): string | undefined {
    return this.ctor.args?.config ? operands[0] : undefined
  }

  /** As it was typed. */
  #givenConfig(): string | undefined {
    return this.configAmong(operandPlaces(this.argv, this.ctor.flags).map((place) => this.argv[place] as string))
  }

  /** Prints the result as JSON or through `printText`, and takes the exit code from it. */
  protected finish<Result extends {exitCode: number}>(result: Result, printText: (result: Result) => void): void {
    fillInConfig(result, this.#givenConfig() ?? configFileIn())
    if (this.jsonEnabled()) printJson(result)
    else printText(result)
    process.exitCode = result.exitCode
  }

  protected override async catch(error: Error): Promise<void> {
    this.parsed = true
    const command = this.id?.replace(':', ' ') ?? ''
    let failure = await failureOf(error, command, this.#flagNames())
    const [first, second] = Object.keys(this.ctor.args ?? {})
    const lacksArgument = 'oclif' in error && /^Missing \d+ required arg/.test(error.message)
    if (first === 'config' && (lacksArgument || failure.code === 'CONFIG')) {
      const {explainFirstArgument} = await import('./_config-first.js')
      const {argv} = this
      const line = {command, argv, places: operandPlaces(argv, this.ctor.flags), second: second?.toUpperCase()}
      failure = explainFirstArgument(line, failure, lacksArgument) ?? failure
    }
    this.finish({exitCode: failure.exitCode, error: failure}, () => printFailure(failure))
  }

  protected override async finally(): Promise<void> {
    process.off('SIGINT', this.#interrupt).off('SIGTERM', this.#interrupt)
  }
}
