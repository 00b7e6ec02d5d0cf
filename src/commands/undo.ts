import {listRestores, undo} from '../operations/undo.js'
import {printRestoreList, printUndo} from '../ui/undo.js'
import {RefreshCommand} from './_base.js'
import {Args, Flags} from './_oclif.js'

export default class Undo extends RefreshCommand {
  static override summary = 'Take back the last restore'
  static override description =
    'Replaced files and modes return; created files and folders go. It works after a restore that was killed. A file that has been edited since is kept and named, and the exit code is then 3.\n\nA restore can be undone for 30 days.'
  static override examples = ['<%= config.bin %> undo', '<%= config.bin %> undo --list']
  static override args = {id: Args.string({description: 'an earlier restore, from --list', ignoreStdin: true})}
  static override flags = {list: Flags.boolean({description: 'list the restores that can be undone'})}

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Undo)
    if (flags.list) this.finish(await listRestores(), ({restores}) => printRestoreList(restores))
    else this.finish(await undo(args.id, this.signal), (result) => printUndo(result, flags.verbose))
  }
}
