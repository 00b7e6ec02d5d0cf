import {listSnapshots} from '../operations/snapshots.js'
import {terminalPrompts} from '../ui/prompts.js'
import {printSnapshots} from '../ui/vault.js'
import {configArg, labelsFlag, RefreshCommand} from './_base.js'

export default class Snapshots extends RefreshCommand {
  static override summary = 'List the backups that can be restored'
  static override description =
    'An encrypted destination keeps a snapshot of each backup that changed something. Give its id, or a date, to `restore --at`.'
  static override examples = ['<%= config.bin %> snapshots', '<%= config.bin %> snapshots refresh.yml --labels private']
  static override args = {config: configArg}
  static override flags = {labels: labelsFlag}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Snapshots)
    const options = {labels: flags.labels, signal: this.signal, prompts: terminalPrompts()}
    this.finish(await listSnapshots(args.config, options), (result) => printSnapshots(result, flags.verbose))
  }
}
