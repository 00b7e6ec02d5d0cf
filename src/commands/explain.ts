import {loadConfig} from '../config/load.js'
import {explain} from '../operations/explain/explain.js'
import {printExplanation} from '../ui/explain.js'
import {labelsFlag, RefreshCommand, requiredConfigArg} from './_base.js'
import {Args} from './_oclif.js'

export default class Explain extends RefreshCommand {
  static override summary = 'Say whether a path is backed up, and why or why not'
  static override description =
    'Names the label, the mapping and the rule that decide, each with its line in the YAML file. The answer is about a backup made now. To compare with the last backup, use `status`.'
  static override examples = [
    '<%= config.bin %> explain refresh.yml ~/.ssh/config',
    '<%= config.bin %> explain refresh.yml ~/Documents --verbose',
  ]
  static override args = {
    config: requiredConfigArg,
    path: Args.string({description: 'a file, folder or link', required: true, ignoreStdin: true}),
  }
  static override flags = {labels: labelsFlag}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Explain)
    const result = await explain(await loadConfig(args.config), args.path, {labels: flags.labels, signal: this.signal})
    this.finish(result, () => printExplanation(result, flags.verbose))
  }
}
