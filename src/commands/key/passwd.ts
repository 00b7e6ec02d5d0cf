import {changePassphrases} from '../../operations/keys.js'
import {printKeyResults} from '../../ui/vault.js'
import {configArg} from '../_base.js'
import {LabelsCommand} from '../_labels.js'

export default class KeyPasswd extends LabelsCommand {
  static override summary = "Set or change a vault's passphrase"
  static override description =
    'A machine that already has the key does not need the old passphrase. Without a terminal, the new one is taken from COMPUTER_REFRESH_PASSPHRASE. The key itself stays the same.'
  static override examples = [
    '<%= config.bin %> key passwd',
    '<%= config.bin %> key passwd refresh.yml --labels private',
  ]
  static override args = {config: configArg}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(KeyPasswd)
    await this.perform(flags, (options) => changePassphrases(args.config, options), printKeyResults)
  }
}
