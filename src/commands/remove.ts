import {remove} from '../operations/edit/remove.js'
import {EditCommand} from './_edit.js'

export default class Remove extends EditCommand {
  static override summary = 'Take a file, folder or glob out of the YAML file'
  static override description =
    'Takes out the lines that name this path or anything in it. Your own files are not touched, but the next backup treats them as deleted. To leave out part of a saved folder, use `exclude`.'
  static override examples = [
    '<%= config.bin %> remove refresh.yml ~/Notes',
    "<%= config.bin %> remove refresh.yml '~/Documents/**/*.pdf'",
  ]

  protected readonly edit = remove
}
