import {Help} from '@oclif/core/help'
import type {Command} from './_oclif.js'

/** oclif prints a command's summary as the first line, and would then start its description with it too. */
export class HelpWithOneSummary extends Help {
  protected override formatCommand(command: Command.Loadable): string {
    return super.formatCommand({...command, summary: undefined})
  }
}
