import {serviceStatus} from '../../operations/service/service.js'
import {printServiceStatus} from '../../ui/service.js'
import {configArg} from '../_base.js'
import {LabelsCommand} from '../_labels.js'

export default class ServiceStatus extends LabelsCommand {
  static override summary = 'Say whether the background service is running'
  static override description = 'Exits 0 if it is running, and 3 if it is stopped or not installed.'
  static override examples = ['<%= config.bin %> service status refresh.yml']
  static override args = {config: configArg}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(ServiceStatus)
    this.finish(await serviceStatus(args.config, flags.labels), (result) => printServiceStatus(result, args.config))
  }
}
