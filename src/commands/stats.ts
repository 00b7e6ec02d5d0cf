import {stats} from '../operations/stats.js'
import {printStats} from '../ui/stats.js'
import {configArg} from './_base.js'
import {LabelsCommand} from './_labels.js'
import {Args} from './_oclif.js'

export default class Stats extends LabelsCommand {
  static override summary = 'Show what is stored, what will be, and what it costs'
  static override description =
    'Gives the size now and after the next backup, with the monthly cost where a price is known. With PATH, gives what backing that up as well would add. It changes nothing.'
  static override examples = [
    '<%= config.bin %> stats',
    '<%= config.bin %> stats refresh.yml ~/Pictures --labels private',
  ]
  static override args = {
    config: configArg,
    path: Args.string({description: 'a file or folder that you think of adding', ignoreStdin: true}),
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Stats)
    await this.perform(flags, (options) => stats(args.config, {...options, path: args.path}), printStats)
  }
}
