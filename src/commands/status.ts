import {status} from '../operations/status.js'
import {printStatus} from '../ui/status.js'
import {configOrBackupArg, labelsFlag} from './_base.js'
import {LabelsCommand} from './_labels.js'
import {Flags} from './_oclif.js'

export default class Status extends LabelsCommand {
  static override summary = 'Show what has changed since the last backup'
  static override description =
    'For each label, it shows when and where the last backup was made, and which files are new, changed or gone since then.\n\nThe exit code is 3 if something is not backed up, or if a scheduled backup is overdue.'
  static override examples = ['<%= config.bin %> status refresh.yml', '<%= config.bin %> status --diff']
  static override args = {config: configOrBackupArg}
  static override flags = {
    diff: Flags.boolean({description: 'show what a restore would change, with a diff for text files'}),
    labels: labelsFlag,
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Status)
    await this.perform(
      flags,
      (options) => status(args.config, {...options, diff: flags.diff}),
      (result, verbose) => printStatus(result, args.config, verbose),
      'while-running',
    )
  }
}
