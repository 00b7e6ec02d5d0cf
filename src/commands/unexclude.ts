import {unexclude} from '../operations/edit/exclude.js'
import {EditCommand} from './_edit.js'

export default class Unexclude extends EditCommand {
  static override summary = 'Take an exclusion out of the YAML file'
  static override description = 'The reverse of exclude. To save one path that a wider rule leaves out, use add.'
  static override examples = [
    '<%= config.bin %> unexclude refresh.yml ~/Notes/drafts',
    "<%= config.bin %> unexclude refresh.yml '*.log'",
  ]

  protected readonly edit = unexclude
}
