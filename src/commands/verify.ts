import {verify} from '../operations/verify/verify.js'
import {printVerify} from '../ui/verify.js'
import {configOrBackupArg, labelsFlag} from './_base.js'
import {LabelsCommand} from './_labels.js'
import {Flags} from './_oclif.js'

export default class Verify extends LabelsCommand {
  static override summary = 'Reread the backup and check every file'
  static override description = 'If a file in the backup is missing or damaged, it is named and the exit code is 3.'
  static override examples = ['<%= config.bin %> verify refresh.yml', '<%= config.bin %> verify --repair']
  static override args = {config: configOrBackupArg}
  static override flags = {
    repair: Flags.boolean({description: 'copy missing and damaged files again from this machine'}),
    labels: labelsFlag,
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Verify)
    await this.perform(
      flags,
      (options) => verify(args.config, {...options, repair: flags.repair}),
      printVerify,
      'while-running',
    )
  }
}
