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
    'Only what has changed is copied. Without -m, -l, -a, -p or -s every section is saved; with them, the other sections stay as they were.\n\nExits 3 if something was not saved, and names it.'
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
    mappings: Flags.boolean({char: 'm', description: 'save the mappings'}),
    listings: Flags.boolean({char: 'l', description: 'save the listings'}),
    'app-config': Flags.boolean({char: 'a', charAliases: ['c'], description: 'save app-config (also -c)'}),
    packages: Flags.boolean({char: 'p', description: 'save the package lists'}),
    settings: Flags.boolean({char: 's', description: 'save the settings, such as dconf and the crontab'}),
    labels: labelsFlag,
    'dry-run': Flags.boolean({description: 'show what would be saved, and write nothing'}),
    checksum: Flags.boolean({description: 'read every file to see whether it has changed'}),
    zip: Flags.string({
      description: 'write one unencrypted zip in place of the destinations; - is stdout',
      helpValue: 'FILE',
    }),
    adopt: Flags.boolean({description: "take over another machine's backup, or a destination whose drive seems gone"}),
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
