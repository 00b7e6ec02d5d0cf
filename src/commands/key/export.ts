import {exportKeys} from '../../operations/keys.js'
import {UsageError} from '../../system/errors.js'
import {terminalPrompts} from '../../ui/prompts.js'
import {printKey, printKeyResults} from '../../ui/vault.js'
import {configArg, labelsFlag, RefreshCommand} from '../_base.js'

export default class KeyExport extends RefreshCommand {
  static override summary = "Print a vault's key, as a standard age identity"
  static override description =
    'The key opens the vault without its passphrase: through `key import`, COMPUTER_REFRESH_KEY_FILE or the age program. Keep it away from this computer and from the vault.'
  static override examples = [
    '<%= config.bin %> key export',
    '<%= config.bin %> key export refresh.yml > /media/usb/vault.key',
  ]
  static override args = {config: configArg}
  static override flags = {labels: labelsFlag}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(KeyExport)
    if (this.jsonEnabled()) throw new UsageError('A key is never put in JSON output.', ['Leave out --json.'])
    const options = {labels: flags.labels, write: printKey, signal: this.signal, prompts: terminalPrompts()}
    this.finish(await exportKeys(args.config, options), (result) => printKeyResults(result, flags.verbose))
  }
}
