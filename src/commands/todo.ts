import {todo} from '../operations/todo.js'
import {terminalPrompts} from '../ui/prompts.js'
import {installDisplay, printTodoResult} from '../ui/todo.js'
import {RefreshCommand} from './_base.js'
import {Flags} from './_oclif.js'

export default class Todo extends RefreshCommand {
  static override summary = 'Show what is left to do after a restore'
  static override description =
    'Prints the to-do list of the restores on this machine again, without what has been done since: what to install, sign in to and rebuild, and what cannot work here. It needs no backup.\n\nWith --install, exits 3 if something could not be installed, and names it.'
  static override examples = ['<%= config.bin %> todo', '<%= config.bin %> todo --install']
  static override flags = {
    install: Flags.boolean({description: 'install the missing packages and apply the settings, asking for each group'}),
    yes: Flags.boolean({char: 'y', description: 'do not ask first'}),
    'dry-run': Flags.boolean({description: 'show what --install would run, and run nothing', dependsOn: ['install']}),
    clear: Flags.boolean({description: 'forget the list'}),
  }

  async run(): Promise<void> {
    const {flags} = await this.parse(Todo)
    const result = await todo({
      signal: this.signal,
      prompts: terminalPrompts(),
      installDisplay: installDisplay(),
      install: flags.install,
      yes: flags.yes,
      dryRun: flags['dry-run'],
      clear: flags.clear,
    })
    this.finish(result, () => printTodoResult(result, flags.verbose))
  }
}
