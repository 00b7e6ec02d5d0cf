import {addAbortSignal} from 'node:stream'
import {buffer} from 'node:stream/consumers'
import {auth} from '../operations/auth.js'
import {printAuth} from '../ui/auth.js'
import {configArg} from './_base.js'
import {LabelsCommand} from './_labels.js'

export default class Auth extends LabelsCommand {
  static override summary = 'Check a Backblaze B2 key and keep it on this machine'
  static override description =
    `Asks for the keyID and applicationKey of each B2 destination, tries them on the bucket, and saves them in local state, readable by you alone.

In place of asking, it takes B2_APPLICATION_KEY_ID and B2_APPLICATION_KEY, or two lines piped in. Given nothing, it checks the key that is saved.`
  static override examples = [
    {description: 'Type the key in:', command: '<%= config.bin %> auth refresh.yml'},
    {
      description: 'Take it from a password manager:',
      command: 'pass show b2 | <%= config.bin %> auth --labels private',
    },
  ]
  static override args = {config: configArg}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Auth)
    const readInput = process.stdin.isTTY ? undefined : () => buffer(addAbortSignal(this.signal, process.stdin))
    await this.perform(flags, (options) => auth(args.config, {...options, readInput}), printAuth)
  }
}
