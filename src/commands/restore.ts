import {restore} from '../operations/restore/restore.js'
import {printRestore} from '../ui/restore.js'
import {showRun} from '../ui/show-run.js'
import {installDisplay} from '../ui/todo.js'
import {configOrBackupArg, labelsFlag, RefreshCommand} from './_base.js'
import {Args, Flags} from './_oclif.js'

export default class Restore extends RefreshCommand {
  static override summary = 'Bring the files back, on this machine or the next'
  static override description =
    'Restores the mappings, and everything with --all. Identical files are left alone. A file that differs is replaced and named (on a terminal, after one question), and `undo` brings it back.\n\nIt ends with a to-do list, which `todo` prints again. Nothing from a backup is run or applied without --install.\n\nExits 3 if something was not restored, and names it.'
  static override examples = [
    '<%= config.bin %> restore refresh.yml',
    {
      description: 'Everything, on a new machine:',
      command: '<%= config.bin %> restore --all --install',
    },
    {
      description: 'Some files, to another place:',
      command: "<%= config.bin %> restore refresh.yml '*.md' ~/.ssh --to /tmp/peek",
    },
    {
      description: 'From the folder that holds the backups:',
      command: '<%= config.bin %> restore /Volumes/USB/refresh --all',
    },
  ]
  static override usage = 'restore [CONFIG] [GLOB...] [FLAGS]'
  static override strict = false
  static override args = {
    config: configOrBackupArg,
    glob: Args.string({
      description: 'only these: a name, a stored path or a path here',
      ignoreStdin: true,
    }),
  }
  static override flags = {
    all: Flags.boolean({description: 'also the repositories and app-config, and move the old home in settings'}),
    'app-config': Flags.boolean({
      char: 'a',
      charAliases: ['c'],
      description: 'also put back the files that app-config plucked',
    }),
    repos: Flags.boolean({description: 'also clone the repositories that app-config found'}),
    install: Flags.boolean({
      description: 'also install the missing packages and apply the settings, asking for each group',
    }),
    labels: labelsFlag,
    to: Flags.string({description: 'write DIR/<stored path>, and leave the usual places alone', helpValue: 'DIR'}),
    overwrite: Flags.boolean({description: 'replace files that differ without asking'}),
    'keep-existing': Flags.boolean({description: 'only add what is missing'}),
    'dry-run': Flags.boolean({description: 'show what would change, with diffs, and write nothing'}),
    at: Flags.string({description: 'an earlier snapshot of an encrypted destination', helpValue: 'SNAPSHOT|DATE'}),
    'no-verify': Flags.boolean({description: 'accept copies that were edited in the backup on purpose'}),
    'rewrite-home': Flags.boolean({
      description: 'in all restored text files, change the old home directory to this one',
    }),
    yes: Flags.boolean({
      char: 'y',
      description: 'do not ask before --install, or before trusting the config saved in a backup',
    }),
  }

  async run(): Promise<void> {
    const {args, argv, flags} = await this.parse(Restore)
    const result = await showRun(flags.json ? 'nothing' : 'and-keep', (display, pause) =>
      restore(args.config, {
        ...display,
        signal: this.signal,
        globs: argv.slice(1).map(String),
        labels: flags.labels,
        all: flags.all,
        appConfig: flags['app-config'],
        repos: flags.repos,
        to: flags.to,
        overwrite: flags.overwrite,
        keepExisting: flags['keep-existing'],
        dryRun: flags['dry-run'],
        at: flags.at,
        verify: !flags['no-verify'],
        rewriteHome: flags['rewrite-home'],
        install: flags.install,
        installDisplay: installDisplay(pause),
        yes: flags.yes,
      }),
    )
    this.finish(result, () => printRestore(result, flags.verbose))
  }
}
