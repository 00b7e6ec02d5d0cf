import {prune} from '../operations/prune.js'
import {terminalPrompts} from '../ui/prompts.js'
import {printPruned} from '../ui/vault.js'
import {configArg, labelsFlag, RefreshCommand} from './_base.js'
import {Flags} from './_oclif.js'

export default class Prune extends RefreshCommand {
  static override summary = 'Remove old snapshots from a vault and free their space'
  static override description =
    "A snapshot goes once it has been replaced for longer than its label's keep-days. The newest always stays. It is safe to interrupt."
  static override examples = [
    '<%= config.bin %> prune',
    '<%= config.bin %> prune refresh.yml --labels private --dry-run',
  ]
  static override args = {config: configArg}
  static override flags = {
    labels: labelsFlag,
    'dry-run': Flags.boolean({description: 'say what would go, and change nothing'}),
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Prune)
    const options = {labels: flags.labels, dryRun: flags['dry-run'], signal: this.signal, prompts: terminalPrompts()}
    this.finish(await prune(args.config, options), (result) => printPruned(result, flags.verbose))
  }
}
