import {uninstallService} from '../../operations/service/service.js'
import {printUninstalled} from '../../ui/service.js'
import {configArg} from '../_base.js'
import {LabelsCommand} from '../_labels.js'

export default class ServiceUninstall extends LabelsCommand {
  static override summary = 'Stop the background service and remove it'
  static override description = 'The backups stay. Give the path that it was installed with; the file need not exist.'
  static override examples = ['<%= config.bin %> service uninstall refresh.yml']
  static override args = {config: configArg}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(ServiceUninstall)
    this.finish(await uninstallService(args.config, flags.labels), (result) => printUninstalled(result, args.config))
  }
}
