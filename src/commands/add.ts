import {add} from '../operations/edit/add.js'
import {EditCommand} from './_edit.js'
import {Flags} from './_oclif.js'

export default class Add extends EditCommand {
  static override summary = 'Add a file, folder or glob to the YAML file'
  static override description =
    'Without --labels, a known setting with no secret in it goes to a plain label, and anything else to an encrypted one, if there is one. A link is saved as a link, with what it leads to. Comments and layout are kept.'
  static override examples = [
    '<%= config.bin %> add ~/.tmux.conf ~/Notes',
    "<%= config.bin %> add refresh.yml '~/Documents/**/*.pdf'",
    '<%= config.bin %> add refresh.yml ~/taxes --labels private',
  ]

  static override flags = {
    ...EditCommand.flags,
    encrypt: Flags.boolean({description: 'use an encrypted label, and make one if there is none'}),
  }

  protected readonly edit = add
}
