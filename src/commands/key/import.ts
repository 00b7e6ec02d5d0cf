import {importKeys} from '../../operations/keys.js'
import {terminalPrompts} from '../../ui/prompts.js'
import {printKeyResults} from '../../ui/vault.js'
import {configArg, labelsFlag, RefreshCommand} from '../_base.js'
import {Args} from '../_oclif.js'

export default class KeyImport extends RefreshCommand {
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
  static override flags = {labels: labelsFlag}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(KeyImport)
    const options = {labels: flags.labels, file: args.file, signal: this.signal, prompts: terminalPrompts()}
    this.finish(await importKeys(args.config, options), (result) => printKeyResults(result, flags.verbose))
  }
}
