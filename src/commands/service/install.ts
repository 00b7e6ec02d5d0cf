import {installService} from '../../operations/service/service.js'
import {printServiceInstalled} from '../../ui/service.js'
import {configArg} from '../_base.js'
import {LabelsCommand} from '../_labels.js'

export default class ServiceInstall extends LabelsCommand {
  static override summary = 'Run `watch` in the background, now and at each login'
  static override description =
    'Sets up a systemd user unit on Linux, or a launchd agent on macOS. First checks that each scheduled label ' +
    'can be backed up without a prompt. Run it again if Node moves.'
  static override examples = ['<%= config.bin %> service install refresh.yml']
  static override args = {config: configArg}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(ServiceInstall)
    await this.perform(flags, (options) => installService(args.config, options), printServiceInstalled)
  }
}
