import {init} from '../operations/init/init.js'
import {printInit, terminalQuestions} from '../ui/init.js'
import {RefreshCommand} from './_base.js'
import {Args, Flags} from './_oclif.js'

export default class Init extends RefreshCommand {
  static override summary = 'Look at this home and write a refresh.yml for it'
  static override description =
    'Finds dotfiles, the settings of known tools and code folders, and shows them as a checklist. Keys and tokens go to an encrypted label. It never overwrites a file.'
  static override examples = [
    '<%= config.bin %> init',
    '<%= config.bin %> init /media/usb/refresh.yml --yes',
    '<%= config.bin %> init --destination ~/Dropbox/refresh',
  ]
  static override args = {
    file: Args.string({description: 'the file to write', default: 'refresh.yml', ignoreStdin: true}),
  }
  static override flags = {
    yes: Flags.boolean({char: 'y', description: 'take the defaults without asking'}),
    destination: Flags.string({
      description: 'the folder for the backup; by default, one beside FILE',
      helpValue: 'DIR',
    }),
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Init)
    const questions = flags.yes ? undefined : terminalQuestions()
    const result = await init(args.file, {destination: flags.destination, questions, signal: this.signal})
    this.finish(result, () => printInit(result, flags.verbose))
  }
}
