import {prune} from '../operations/prune.js'
import {printPruned} from '../ui/vault.js'
import {configArg, labelsFlag} from './_base.js'
import {LabelsCommand} from './_labels.js'
import {Flags} from './_oclif.js'

export default class Prune extends LabelsCommand {
  static override summary = 'Remove old snapshots and versions, and free their space'
  static override description =
    'Removes the snapshots and old versions that were replaced more than keep-days ago (30 by default). The newest backup always stays. It is safe to interrupt, and works on a full drive.'
  static override examples = [
    '<%= config.bin %> prune',
    '<%= config.bin %> prune refresh.yml --labels private --dry-run',
  ]
  static override args = {config: configArg}
  static override flags = {
    labels: labelsFlag,
    'dry-run': Flags.boolean({description: 'say what would go, and change nothing'}),
    'let-go': Flags.string({
      description: 'remove this snapshot now; "unfinished" removes what unfinished backups left',
      helpValue: 'ID',
    }),
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Prune)
    const choices = {dryRun: flags['dry-run'], letGo: flags['let-go']}
    await this.perform(flags, (options) => prune(args.config, {...options, ...choices}), printPruned)
  }
}
