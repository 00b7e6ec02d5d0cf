import {todo} from '../operations/todo.js'
import {terminalPrompts} from '../ui/prompts.js'
import {installDisplay, printTodoResult} from '../ui/todo.js'
import {RefreshCommand} from './_base.js'
import {Flags} from './_oclif.js'

export default class Todo extends RefreshCommand {
  static override summary = 'Show what is left to do after a restore'
  static override description =
    'Lists what you still have to install, sign in to and rebuild, and what cannot work on this machine. It does not need the backup.\n\nIf --install could not install something, that is named and the exit code is 3.'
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
