import {exclude} from '../operations/edit/exclude.js'
import {EditCommand} from './_edit.js'

export default class Exclude extends EditCommand {
  static override summary = 'Leave a path or glob out of the backup'
  static override description =
    'A bare name or glob, such as node_modules, is left out at any depth. A path is left out in that one place. `audit` does not count what you exclude as at risk.'
  static override examples = [
    '<%= config.bin %> exclude refresh.yml ~/Notes/drafts',
    "<%= config.bin %> exclude refresh.yml '*.log' node_modules",
  ]

  protected readonly edit = exclude
}
