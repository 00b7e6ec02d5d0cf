import type {RunOptions, RunResult} from '../operations/shared/run.js'
import {showRun} from '../ui/show-run.js'
import {labelsFlag, RefreshCommand} from './_base.js'

/** A command that works on the labels of a YAML file. */
export abstract class LabelsCommand extends RefreshCommand {
  static override flags = {labels: labelsFlag}

  /** Runs the operation on the chosen labels, with prompts if someone can answer, and prints its result. */
  protected async perform<Result extends RunResult<object>>(
    {labels, json, verbose}: {labels?: string[]; json?: boolean; verbose: boolean},
    operation: (options: RunOptions) => Promise<Result>,
    print: (result: Result, verbose: boolean) => void,
    show: Parameters<typeof showRun>[0] = 'nothing',
  ): Promise<void> {
    const {signal} = this
    const result = await showRun(json ? 'nothing' : show, (display) => operation({...display, labels, signal}))
    this.finish(result, () => print(result, verbose))
  }
}
