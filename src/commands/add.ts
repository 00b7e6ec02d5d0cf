import {add} from '../operations/edit/add.js'
import {EditCommand} from './_edit.js'
import {Flags} from './_oclif.js'

export default class Add extends EditCommand {
  static override summary = 'Add a file, folder or glob to the YAML file'
  static override description =
    "A known setting that holds no secret goes to an unencrypted label. Anything else goes to an encrypted label, if there is one. Use --labels to choose for yourself.\n\nFor a link, both the link and what it points to are saved. The file's comments and layout are kept."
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
