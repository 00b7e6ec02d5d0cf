import {search} from '../operations/search.js'
import {printSearch} from '../ui/search.js'
import {configOrBackupArg, labelsFlag} from './_base.js'
import {LabelsCommand} from './_labels.js'
import {Args, Flags} from './_oclif.js'

export default class Search extends LabelsCommand {
  static override summary = 'Find files in the backup'
  static override description =
    'Lists the label, date, size and path in the backup of each match. GLOB can be a name at any depth, a path in the backup, or a path on this machine. `restore` takes the same globs.'
  static override examples = [
    "<%= config.bin %> search refresh.yml '*.pdf'",
    '<%= config.bin %> search refresh.yml ~/.ssh',
  ]
  static override args = {
    config: Args.string({description: configOrBackupArg.description, required: true, ignoreStdin: true}),
    glob: Args.string({description: 'what to look for', required: true, ignoreStdin: true}),
  }
  static override flags = {
    at: Flags.string({
      description: 'search an earlier snapshot of an encrypted destination',
      helpValue: 'SNAPSHOT|DATE',
    }),
    labels: labelsFlag,
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Search)
    await this.perform(
      flags,
      (options) => search(args.config, args.glob, {...options, at: flags.at}),
      (result, verbose) => printSearch(result, args.glob, verbose),
    )
  }
}
