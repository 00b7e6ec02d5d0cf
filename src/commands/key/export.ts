import {exportKeys} from '../../operations/keys.js'
import {UsageError} from '../../system/errors.js'
import {printKey, printKeyResults} from '../../ui/vault.js'
import {configArg} from '../_base.js'
import {LabelsCommand} from '../_labels.js'

export default class KeyExport extends LabelsCommand {
  static override summary = "Print a vault's key, as a standard age identity"
  static override description =
    'The key opens the vault without its passphrase: through `key import`, COMPUTER_REFRESH_KEY_FILE or the age program. Keep it away from this computer and from the vault.'
  static override examples = [
    '<%= config.bin %> key export',
    '<%= config.bin %> key export refresh.yml > /media/usb/vault.key',
  ]
  static override args = {config: configArg}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(KeyExport)
    if (this.jsonEnabled()) throw new UsageError('A key is never put in JSON output.', ['Leave out --json.'])
    await this.perform(flags, (options) => exportKeys(args.config, {...options, write: printKey}), printKeyResults)
  }
}
