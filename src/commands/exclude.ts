import {exclude} from '../operations/edit/exclude.js'
import {EditCommand} from './_edit.js'

export default class Exclude extends EditCommand {
  static override summary = 'Leave a path or glob out of the backup'
  static override description =
    'A name or glob with no folder, such as node_modules, is left out at any depth. A path that exists inside a saved folder is left out there alone.'
  static override examples = [
    '<%= config.bin %> exclude refresh.yml ~/Notes/drafts',
    "<%= config.bin %> exclude refresh.yml '*.log' node_modules",
  ]

  protected readonly edit = exclude
}
