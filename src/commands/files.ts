import {loadConfig} from '../config/load.js'
import {listFiles} from '../operations/files.js'
import {printFiles} from '../ui/files.js'
import {configArg, labelsFlag, RefreshCommand} from './_base.js'
import {nullFlag} from './_null-flag.js'
import {Flags} from './_oclif.js'

export default class Files extends RefreshCommand {
  static override summary = 'List what a backup would hold'
  static override description =
    'Prints the path of each file and link. .git, node_modules and .DS_Store are hidden from the list unless you add --all. Hiding them does not leave them out of the backup.'
  static override examples = [
    '<%= config.bin %> files refresh.yml',
    '<%= config.bin %> files refresh.yml --size',
    '<%= config.bin %> files refresh.yml --all -0 | xargs -0 ls -ld',
  ]
  static override args = {config: configArg}
  static override flags = {
    labels: labelsFlag,
    size: Flags.boolean({description: 'show totals and the largest folders instead', default: false}),
    all: Flags.boolean({char: 'a', description: 'also list .git, node_modules and .DS_Store', default: false}),
    null: nullFlag,
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Files)
    const {labels, all, size, verbose, null: nullSeparated} = flags
    const asLines = !(size || nullSeparated || this.jsonEnabled() || process.stdout.isTTY)
    const result = await listFiles(await loadConfig(args.config), {labels, all, asLines, signal: this.signal})
    this.finish(result, () => printFiles(result, {size, nullSeparated, verbose}))
  }
}
