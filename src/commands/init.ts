import {configFileIn} from '../config/default-file.js'
import {init} from '../operations/init/init.js'
import {printInit, terminalQuestions} from '../ui/init.js'
import {RefreshCommand} from './_base.js'
import {Args, Flags} from './_oclif.js'
import {checkNewPlace} from './_typed-words.js'

export default class Init extends RefreshCommand {
  static override summary = 'Look at this home and write a refresh.yml for it'
  static override description =
    'Start here. The file that it writes saves your whole home, encrypted, except for what is synced already or can be built again. Known settings that hold no secret are also saved as plain copies, so that you can browse them.\n\nIt shows your largest folders as a checklist, and asks where to keep the backup. It never overwrites a file. Run `backup` next.'
  static override examples = [
    '<%= config.bin %> init',
    '<%= config.bin %> init /media/usb/refresh.yml --yes',
    '<%= config.bin %> init --destination ~/Dropbox/refresh',
    '<%= config.bin %> init --lean',
  ]
  static override args = {
    file: Args.string({description: 'the file to write', default: async () => configFileIn(), ignoreStdin: true}),
  }
  static override flags = {
    yes: Flags.boolean({char: 'y', description: 'take the defaults without asking'}),
    lean: Flags.boolean({description: 'save only dotfiles, known settings and what a clone of each project lacks'}),
    destination: Flags.string({
      description: 'the folder for the backup; by default, one beside FILE',
      helpValue: 'DIR',
    }),
  }

  protected override configAmong([file]: readonly string[]): string | undefined {
    return file
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Init)
    checkNewPlace(args.file)
    const questions = flags.yes ? undefined : terminalQuestions()
    const result = await init(args.file, {
      destination: flags.destination,
      lean: flags.lean,
      questions,
      signal: this.signal,
    })
    this.finish(result, () => printInit(result, flags.verbose))
  }
}
