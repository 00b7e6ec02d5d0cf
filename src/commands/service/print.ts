import {printService} from '../../operations/service/service.js'
import {print} from '../../ui/terminal.js'
import {configArg} from '../_base.js'
import {LabelsCommand} from '../_labels.js'

export default class ServicePrint extends LabelsCommand {
  static override summary = 'Print the unit or plist that `service install` would write'
  static override examples = ['<%= config.bin %> service print refresh.yml']
  static override args = {config: configArg}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(ServicePrint)
    this.finish(await printService(args.config, flags.labels), ({text}) => print(text.trimEnd()))
  }
}
