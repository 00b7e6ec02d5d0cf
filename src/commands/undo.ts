import {listRestores, undo} from '../operations/undo.js'
import {terminalPrompts} from '../ui/prompts.js'
import {installDisplay} from '../ui/todo.js'
import {printChosenRestore, printRestoreList, printUndo} from '../ui/undo.js'
import {RefreshCommand} from './_base.js'
import {Args, Flags} from './_oclif.js'

export default class Undo extends RefreshCommand {
  static override summary = 'Take back the last restore'
  static override description =
    'Replaced files and modes return; created files and folders go, and what goes is kept in local state for 30 days. On a terminal it asks first. It works after a restore that was killed. A file that has been edited since is kept and named, and the exit code is then 3.\n\nSettings that --install applied return too. Packages that it installed stay.\n\nA restore can be undone for 30 days.'
  static override examples = ['<%= config.bin %> undo', '<%= config.bin %> undo --list']
  static override args = {id: Args.string({description: 'an earlier restore, from --list', ignoreStdin: true})}
  static override flags = {
    list: Flags.boolean({description: 'list the restores that can be undone'}),
    yes: Flags.boolean({char: 'y', description: 'do not ask first'}),
    discard: Flags.boolean({description: 'delete what the restore wrote, to free its room'}),
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Undo)
    if (flags.list) return this.finish(await listRestores(), printRestoreList)
    const result = await undo(args.id, {
      signal: this.signal,
      discard: flags.discard,
      programDisplay: installDisplay(),
      prompts: flags.yes || this.jsonEnabled() ? undefined : terminalPrompts(),
      onChosen: this.jsonEnabled() ? undefined : printChosenRestore,
    })
    this.finish(result, () => printUndo(result, flags.verbose))
  }
}
