import {stats} from '../operations/stats.js'
import {printStats} from '../ui/stats.js'
import {configArg} from './_base.js'
import {LabelsCommand} from './_labels.js'
import {Args} from './_oclif.js'

export default class Stats extends LabelsCommand {
  static override summary = 'Show what is stored, what will be, and what it costs'
  static override description =
    'Shows the size now and after the next backup, and the monthly cost if a price is known. With PATH, it shows how much saving that too would add. It changes nothing.'
  static override examples = [
    '<%= config.bin %> stats',
    '<%= config.bin %> stats refresh.yml ~/Pictures --labels private',
  ]
  static override args = {
    config: configArg,
    path: Args.string({description: 'a file or folder that you might add', ignoreStdin: true}),
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Stats)
    await this.perform(flags, (options) => stats(args.config, {...options, path: args.path}), printStats)
  }
}
