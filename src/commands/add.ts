import {add} from '../operations/edit/add.js'
import {EditCommand} from './_edit.js'

export default class Add extends EditCommand {
  static override summary = 'Add a file, folder or glob to the YAML file'
  static override description =
    'Without --labels, a known secret goes to an encrypted label and anything else to a plain one. Comments and layout are kept.'
  static override examples = [
    '<%= config.bin %> add refresh.yml ~/.tmux.conf ~/Notes',
    "<%= config.bin %> add refresh.yml '~/Documents/**/*.pdf'",
    '<%= config.bin %> add refresh.yml ~/taxes --labels private',
  ]

  protected readonly edit = add
}
