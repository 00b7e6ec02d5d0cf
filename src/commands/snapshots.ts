import {listSnapshots} from '../operations/snapshots.js'
import {printSnapshots} from '../ui/vault.js'
import {configArg} from './_base.js'
import {LabelsCommand} from './_labels.js'

export default class Snapshots extends LabelsCommand {
  static override summary = 'List the backups that can be restored'
  static override description =
    'An encrypted destination keeps a snapshot of each backup that changed something. Give its id, or a date, to `restore --at`.'
  static override examples = ['<%= config.bin %> snapshots', '<%= config.bin %> snapshots refresh.yml --labels private']
  static override args = {config: configArg}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Snapshots)
    await this.perform(flags, (options) => listSnapshots(args.config, options), printSnapshots)
  }
}
