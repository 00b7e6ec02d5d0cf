import {SECTION_NAMES} from '../manifest/entry.js'
import {backup} from '../operations/backup/backup.js'
import {UsageError} from '../system/errors.js'
import {printBackup} from '../ui/backup.js'
import {configArg, labelsFlag} from './_base.js'
import {LabelsCommand} from './_labels.js'
import {Flags} from './_oclif.js'

export default class Backup extends LabelsCommand {
  static override summary = 'Save what the YAML file names'
  static override description =
    'Copies only what has changed. Each top-level name in the YAML file is a label, with a destination of its own.\n\nEverything is saved unless you choose sections with -m, -l, -a, -p or -s. The other sections then stay as they were.\n\nIf something could not be saved, it is named and the exit code is 3.'
  static override examples = [
    '<%= config.bin %> backup refresh.yml',
    {
      description: 'Only the mappings of one label:',
      command: '<%= config.bin %> backup refresh.yml -m --labels everyday',
    },
    {description: 'See what would be copied:', command: '<%= config.bin %> backup --dry-run'},
    {description: 'Everything in one zip:', command: '<%= config.bin %> backup --zip laptop.zip'},
  ]
  static override args = {config: configArg}
  static override flags = {
    mappings: Flags.boolean({char: 'm', description: 'save the mappings: your files and folders'}),
    listings: Flags.boolean({char: 'l', description: 'save the listings: the names in a folder'}),
    'app-config': Flags.boolean({
      char: 'a',
      charAliases: ['c'],
      description: 'save app-config: project files and repositories (also -c)',
    }),
    packages: Flags.boolean({char: 'p', description: 'save the package lists'}),
    settings: Flags.boolean({char: 's', description: 'save the settings, such as dconf and the crontab'}),
    labels: labelsFlag,
    'dry-run': Flags.boolean({description: 'show what would be saved, and write nothing'}),
    checksum: Flags.boolean({description: 'read every file to see whether it has changed'}),
    zip: Flags.string({
      description: 'write one unencrypted zip instead of the usual backup; - means stdout',
      helpValue: 'FILE',
    }),
    adopt: Flags.boolean({
      description:
        "replace another machine's backup with this machine's files, or start again where a drive seems to be gone",
    }),
    'allow-empty': Flags.boolean({description: 'accept that a source is gone or empty, and drop its backup'}),
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Backup)
    const toStdout = flags.zip === '-' && !flags['dry-run']
    if (toStdout && (process.stdout.isTTY || flags.json)) {
      const clash = flags.json ? '--json writes there too' : 'that is a terminal'
      throw new UsageError(`--zip - writes the zip to stdout, and ${clash}.`, [
        'Pipe it somewhere, or name a file: --zip laptop.zip',
      ])
    }
    const sections = SECTION_NAMES.filter((section) => flags[section])
    const options = {
      sections: sections.length > 0 ? sections : undefined,
      dryRun: flags['dry-run'],
      checksum: flags.checksum,
      onlyCounts: !flags.json && !flags.verbose && !flags['dry-run'],
      adopt: flags.adopt,
      allowEmpty: flags['allow-empty'],
      zip: flags.zip === '-' ? process.stdout : flags.zip,
    }
    await this.perform(
      flags,
      (shared) => backup(args.config, {...shared, ...options}),
      (result, verbose) => printBackup(result, verbose, toStdout),
      'and-keep',
    )
  }
}
