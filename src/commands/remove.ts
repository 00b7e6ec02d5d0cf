import {remove} from '../operations/edit/remove.js'
import {EditCommand} from './_edit.js'

export default class Remove extends EditCommand {
  static override summary = 'Take a file, folder or glob out of the YAML file'
  static override description =
    'Takes out what names this path or anything in it. No file is deleted here; the next backup treats them as gone. For a path inside a saved folder, use exclude.'
  static override examples = [
    '<%= config.bin %> remove refresh.yml ~/Notes',
    "<%= config.bin %> remove refresh.yml '~/Documents/**/*.pdf'",
  ]

  protected readonly edit = remove
}
