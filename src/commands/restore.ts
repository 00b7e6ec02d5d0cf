import {restore} from '../operations/restore/restore.js'
import {printRestore} from '../ui/restore.js'
import {showRun} from '../ui/show-run.js'
import {installDisplay} from '../ui/todo.js'
import {configOrBackupArg, labelsFlag, RefreshCommand} from './_base.js'
import {Args, Flags} from './_oclif.js'

export default class Restore extends RefreshCommand {
  static override summary = 'Bring the files back, on this machine or the next'
  static override description =
    'On a new machine, add --all. Without it, only the files that `mappings` names are restored, and no repository is cloned.\n\nIdentical files are left alone. A file that differs is replaced and named, and `undo` brings it back. On a terminal, you are asked first.\n\nIt ends with a to-do list, which `todo` prints again. Packages are installed, and settings such as the crontab applied, only with --install.\n\nIf something could not be restored, it is named and the exit code is 3.'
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
      description: 'restore only these: a name, a path in the backup, or a path on this machine',
      ignoreStdin: true,
    }),
  }
  static override flags = {
    all: Flags.boolean({description: 'restore everything, and change the old home path to the new one in settings'}),
    'app-config': Flags.boolean({
      char: 'a',
      charAliases: ['c'],
      description: 'also restore the project files that app-config saved, such as .env',
    }),
    repos: Flags.boolean({description: 'also clone the repositories that app-config found'}),
    install: Flags.boolean({
      description: 'also install the missing packages and apply the settings, asking for each group',
    }),
    labels: labelsFlag,
    to: Flags.string({description: 'restore into this folder instead of the usual places', helpValue: 'DIR'}),
    overwrite: Flags.boolean({description: 'replace files that differ without asking'}),
    'keep-existing': Flags.boolean({description: 'only add what is missing'}),
    'dry-run': Flags.boolean({description: 'show what would change, with diffs, and write nothing'}),
    at: Flags.string({
      description: 'restore an earlier snapshot of an encrypted destination',
      helpValue: 'SNAPSHOT|DATE',
    }),
    'no-verify': Flags.boolean({description: 'accept copies that were edited in the backup on purpose'}),
    'rewrite-home': Flags.boolean({
      description: 'change the old home path to the new one in every restored text file',
    }),
    yes: Flags.boolean({
      char: 'y',
      description: 'do not ask before installing, restoring git hooks, or trusting the YAML file saved in a backup',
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
        onlyCountNew: !flags.json && !flags.verbose && !flags['dry-run'],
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
