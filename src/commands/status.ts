import {status} from '../operations/status.js'
import {showRun} from '../ui/show-run.js'
import {printStatus} from '../ui/status.js'
import {configOrBackupArg, labelsFlag, RefreshCommand} from './_base.js'
import {Flags} from './_oclif.js'

export default class Status extends RefreshCommand {
  static override summary = 'Show what has changed since the last backup'
  static override description =
    "For each label: the backup's age and machine; what is new, changed and gone; and the last and next runs.\n\nExits 3 if something is not backed up, or a scheduled run is overdue."
  static override examples = ['<%= config.bin %> status refresh.yml', '<%= config.bin %> status --diff']
  static override args = {config: configOrBackupArg}
  static override flags = {
    diff: Flags.boolean({description: 'show what a restore would change, with a diff for text files'}),
    labels: labelsFlag,
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Status)
    const result = await showRun(flags.json ? 'nothing' : 'while-running', (display) =>
      status(args.config, {...display, signal: this.signal, labels: flags.labels, diff: flags.diff}),
    )
    this.finish(result, () => printStatus(result, args.config, flags.verbose))
  }
}
