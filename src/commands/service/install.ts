import {join} from 'node:path'
import {installService} from '../../operations/service/service.js'
import {printInstalled} from '../../ui/service.js'
import {configArg, labelsFlag, RefreshCommand} from '../_base.js'

export default class ServiceInstall extends RefreshCommand {
  static override summary = 'Run `watch` in the background, now and at each login'
  static override description =
    'Sets up a systemd user unit on Linux, or a launchd agent on macOS. First checks that each scheduled label ' +
    'can be backed up without a prompt. Run it again if Node moves.'
  static override examples = ['<%= config.bin %> service install refresh.yml']
  static override args = {config: configArg}
  static override flags = {labels: labelsFlag}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(ServiceInstall)
    const options = {program: join(this.config.root, 'bin/run'), labels: flags.labels, signal: this.signal}
    this.finish(await installService(args.config, options), (result) => printInstalled(result, flags.verbose))
  }
}
