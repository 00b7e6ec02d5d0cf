import {ignore} from '../operations/edit/ignore.js'
import {EditCommand} from './_edit.js'

export default class Ignore extends EditCommand {
  static override summary = 'Tell audit that you do not mind losing a file or folder'
  static override description =
    'Writes the path under audit.ignore in the YAML file. Nothing is deleted, and a label that saves the path goes on saving it. A quoted name such as "*.iso" is let go at any depth.'
  static override examples = ['<%= config.bin %> ignore ~/Downloads', "<%= config.bin %> ignore refresh.yml '*.iso'"]

  protected readonly edit = ignore
}
