import {importKeys} from '../../operations/keys.js'
import {printKeyResults} from '../../ui/vault.js'
import {configArg} from '../_base.js'
import {LabelsCommand} from '../_labels.js'
import {Args} from '../_oclif.js'

export default class KeyImport extends LabelsCommand {
  static override summary = 'Give this machine a key that was exported'
  static override description =
    'The key is checked against the vault, and then kept in local state. Without FILE it comes from COMPUTER_REFRESH_KEY_FILE, a prompt or standard input.'
  static override examples = [
    '<%= config.bin %> key import',
    '<%= config.bin %> key import refresh.yml /media/usb/vault.key',
  ]
  static override args = {
    config: configArg,
    file: Args.string({description: 'the output of `key export`', ignoreStdin: true}),
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(KeyImport)
    await this.perform(flags, (options) => importKeys(args.config, {...options, file: args.file}), printKeyResults)
  }
}
