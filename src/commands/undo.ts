import {listRestores, undo} from '../operations/undo.js'
import {terminalPrompts} from '../ui/prompts.js'
import {installDisplay} from '../ui/todo.js'
import {printChosenRestore, printRestoreList, printUndo} from '../ui/undo.js'
import {RefreshCommand} from './_base.js'
import {Args, Flags} from './_oclif.js'

export default class Undo extends RefreshCommand {
  static override summary = 'Take back the last restore'
  static override description =
    'Puts back the files that the restore replaced, and takes away those that it wrote. What it takes away is kept for 30 days, and it tells you where. On a terminal, you are asked first.\n\nSettings that --install changed are put back too. Packages stay installed.\n\nA restore can be undone for 30 days, even if it was interrupted. A file that you have edited since is kept and named, and the exit code is then 3.'
  static override examples = ['<%= config.bin %> undo', '<%= config.bin %> undo --list']
  static override args = {id: Args.string({description: 'an earlier restore, from --list', ignoreStdin: true})}
  static override flags = {
    list: Flags.boolean({description: 'list the restores that can be undone'}),
    yes: Flags.boolean({char: 'y', description: 'do not ask first'}),
    discard: Flags.boolean({description: 'delete what the restore wrote instead of keeping it for 30 days'}),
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
