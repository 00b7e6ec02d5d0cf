import {importConfig} from '../operations/import.js'
import {printImport} from '../ui/import.js'
import {RefreshCommand} from './_base.js'
import {Args} from './_oclif.js'

export default class Import extends RefreshCommand {
  static override summary = "Turn a paths.txt or Backpack's JSON into a refresh.yml"
  static override description =
    'Prints the YAML on stdout, and on stderr whatever could not be carried over. It writes no file.'
  static override examples = [
    '<%= config.bin %> import paths.txt > refresh.yml',
    '<%= config.bin %> import backpack.json > refresh.yml',
  ]
  static override args = {
    file: Args.string({description: 'the file to convert; by default ~/.config/backup/paths.txt', ignoreStdin: true}),
  }

  async run(): Promise<void> {
    const {args} = await this.parse(Import)
    this.finish(await importConfig(args.file), printImport)
  }
}
