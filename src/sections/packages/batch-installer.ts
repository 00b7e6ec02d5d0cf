import {errorCode, RefreshError} from '../../system/errors.js'
import {accountId} from '../../system/sudo.js'
import type {Runner} from '../installer.js'
import {locateProgram} from './editors.js'
import {inCalls, operandsOf, type Recipe, shellLine, type Tool, toolOf} from './recipes.js'

/** Failures that say nothing of any one package, so that trying fewer would only repeat them. */
const TOOL_FAILURES = ['NOT_STARTED', 'SUDO_REFUSED']

const usesSudo = ({needsRoot}: Tool): boolean => Boolean(needsRoot) && accountId() !== 0
const argumentsOf = (call: readonly Recipe[]): string[] => {
  const {args, unattended = []} = toolOf(call)
  return [...args, ...unattended, ...operandsOf(call)]
}

/** Installs one list's packages in few calls. A call that fails is halved until the names at fault stand alone. */
export class BatchInstaller {
  readonly #calls: Recipe[][]
  /** For each package that has been tried, its error if it failed. */
  readonly #outcomes = new Map<Recipe, unknown>()
  readonly #unusable = new Map<Tool, unknown>()

  constructor(recipes: readonly Recipe[]) {
    this.#calls = inCalls(recipes)
  }

  /** The commands that it starts with. */
  get shown(): string[] {
    return this.#calls.flatMap((call) => {
      const tool = toolOf(call)
      const line = (args: string[]): string => shellLine([...(usesSudo(tool) ? ['sudo'] : []), tool.program, ...args])
      return [...(tool.prepare ? [line(tool.prepare)] : []), line(argumentsOf(call))]
    })
  }

  /** Throws if this package could not be installed. */
  async install(recipe: Recipe, runner: Runner): Promise<void> {
    if (!this.#outcomes.has(recipe)) {
      const {tool} = recipe
      // One source that cannot be reached fails this, and the others still serve.
      if (tool.prepare) await this.#call(tool, tool.prepare, runner)
      await this.#attempt(this.#calls.find((call) => call.includes(recipe)) as Recipe[], runner)
    }
    if (this.#outcomes.get(recipe)) throw this.#outcomes.get(recipe)
  }

  async #attempt(call: readonly Recipe[], runner: Runner): Promise<void> {
    const error = await this.#call(toolOf(call), argumentsOf(call), runner)
    if (error && call.length > 1 && !this.#unusable.has(toolOf(call))) {
      const middle = call.length >> 1
      await this.#attempt(call.slice(0, middle), runner)
      await this.#attempt(call.slice(middle), runner)
    } else for (const recipe of call) this.#outcomes.set(recipe, error)
  }

  /** Gives the error, if it fails. */
  async #call(tool: Tool, args: readonly string[], runner: Runner): Promise<unknown> {
    if (this.#unusable.has(tool)) return this.#unusable.get(tool)
    try {
      if (usesSudo(tool)) await runner.runAsRoot(tool.program, args)
      else await runner.run(locateProgram(tool.program) ?? tool.program, args)
      return undefined
    } catch (error) {
      if (!(error instanceof RefreshError)) throw error
      if (TOOL_FAILURES.includes(errorCode(error) as string)) this.#unusable.set(tool, error)
      return error
    }
  }
}
