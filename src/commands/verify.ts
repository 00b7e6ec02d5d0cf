import {verify} from '../operations/verify/verify.js'
import {showRun} from '../ui/show-run.js'
import {printVerify} from '../ui/verify.js'
import {configOrBackupArg, labelsFlag, RefreshCommand} from './_base.js'
import {Flags} from './_oclif.js'

export default class Verify extends RefreshCommand {
  static override summary = 'Reread the backup and check every file'
  static override description = 'Names each file that is missing or damaged, and then exits 3.'
  static override examples = ['<%= config.bin %> verify refresh.yml', '<%= config.bin %> verify --repair']
  static override args = {config: configOrBackupArg}
  static override flags = {
    repair: Flags.boolean({description: 'copy missing and damaged files again from this machine'}),
    labels: labelsFlag,
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Verify)
    const result = await showRun(flags.json ? 'nothing' : 'while-running', (display) =>
      verify(args.config, {...display, signal: this.signal, labels: flags.labels, repair: flags.repair}),
    )
    this.finish(result, () => printVerify(result, flags.verbose))
  }
}
