import {join} from 'node:path'
import {printService} from '../../operations/service/service.js'
import {print} from '../../ui/terminal.js'
import {configArg, labelsFlag, RefreshCommand} from '../_base.js'

export default class ServicePrint extends RefreshCommand {
  static override summary = 'Print the unit or plist that `service install` would write'
  static override examples = ['<%= config.bin %> service print refresh.yml']
  static override args = {config: configArg}
  static override flags = {labels: labelsFlag}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(ServicePrint)
    const options = {program: join(this.config.root, 'bin/run'), labels: flags.labels}
    this.finish(await printService(args.config, options), ({text}) => print(text.trimEnd()))
  }
}
