import {changePassphrases} from '../../operations/keys.js'
import {terminalPrompts} from '../../ui/prompts.js'
import {printKeyResults} from '../../ui/vault.js'
import {configArg, labelsFlag, RefreshCommand} from '../_base.js'

export default class KeyPasswd extends RefreshCommand {
  static override summary = "Set or change a vault's passphrase"
  static override description =
    'A machine that already has the key does not need the old passphrase. Without a terminal, the new one is taken from COMPUTER_REFRESH_PASSPHRASE. The key itself stays the same.'
  static override examples = [
    '<%= config.bin %> key passwd',
    '<%= config.bin %> key passwd refresh.yml --labels private',
  ]
  static override args = {config: configArg}
  static override flags = {labels: labelsFlag}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(KeyPasswd)
    const options = {labels: flags.labels, signal: this.signal, prompts: terminalPrompts()}
    this.finish(await changePassphrases(args.config, options), (result) => printKeyResults(result, flags.verbose))
  }
}
