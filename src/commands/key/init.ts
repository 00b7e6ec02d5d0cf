import {initKeys} from '../../operations/keys.js'
import {printKeyResults} from '../../ui/vault.js'
import {configArg, labelsFlag} from '../_base.js'
import {LabelsCommand} from '../_labels.js'
import {Flags} from '../_oclif.js'

export default class KeyInit extends LabelsCommand {
  static override summary = 'Start an empty vault and make its key'
  static override description =
    'The first backup does this by itself. The passphrase is asked for twice, or taken from COMPUTER_REFRESH_PASSPHRASE.'
  static override examples = ['<%= config.bin %> key init', '<%= config.bin %> key init refresh.yml --no-passphrase']
  static override args = {config: configArg}
  static override flags = {
    labels: labelsFlag,
    'no-passphrase': Flags.boolean({
      description: 'keep no copy of the key in the vault; you must store the output of `key export`',
    }),
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(KeyInit)
    const passphrase = !flags['no-passphrase']
    await this.perform(flags, (options) => initKeys(args.config, {...options, passphrase}), printKeyResults)
  }
}
