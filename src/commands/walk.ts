import {listDirectory} from '../operations/walk/list-directory.js'
import {printShellOutput, printWalk} from '../ui/walk.js'
import {RefreshCommand} from './_base.js'
import {nullFlag} from './_null-flag.js'
import {Args, Flags} from './_oclif.js'

/** No real argument can hold this. It hides a value such as `-euc` from oclif, which would take it for our `-e`. */
const SHIELD = '\0'
const SHELL_ARGUMENT_FLAG = /^--shell-(head|tail)-args(=|$)/

function shielded(argv: readonly string[]): string[] {
  return argv.map((word, at) => {
    if (SHELL_ARGUMENT_FLAG.exec(argv[at - 1] ?? '')?.[2] === '') return SHIELD + word
    return SHELL_ARGUMENT_FLAG.test(word) ? word.replace('=', `=${SHIELD}`) : word
  })
}

const repeated = Flags.custom<string>({
  multiple: true,
  multipleNonGreedy: true,
  parse: async (value) => value.replace(SHIELD, ''),
})
const globs = {helpValue: 'GLOB', helpGroup: 'FILTER', multiple: true} as const
const shellArguments = {helpValue: 'ARG', helpGroup: 'SHELL', multiple: true, dependsOn: ['shell'] as string[]} as const

export default class Walk extends RefreshCommand {
  static override summary = 'List the files in a directory, for tar and the like'
  static override description =
    'Needs no YAML file. Prints files and empty directories, relative and sorted. A glob without a slash matches a name at any depth. The filter flags can be repeated.'
  static override usage = 'walk DIR [FLAGS]'
  static override examples = [
    '<%= config.bin %> walk ~/src -e node_modules --gitignore',
    '<%= config.bin %> walk . -0 | tar --null -T - -czf ../all.tgz',
    `<%= config.bin %> walk . -f 'test ! -e "$REFRESH_ITEM/.nomedia"'`,
  ]
  static override args = {dir: Args.string({description: 'the directory to list', required: true, ignoreStdin: true})}
  static override flags = {
    absolute: Flags.boolean({char: 'a', description: 'print absolute paths', default: false}),
    prefix: Flags.string({char: 'p', description: 'put this before each path', helpValue: 'TEXT'}),
    output: Flags.string({char: 'o', description: 'write the list to this file', helpValue: 'FILE'}),
    null: nullFlag,
    'no-sort': Flags.boolean({description: 'keep the order of the walk'}),
    'follow-symlinks': Flags.boolean({
      char: 's',
      description: 'follow links; without this, no link is listed',
      default: false,
    }),
    'drop-empty-dirs': Flags.boolean({description: 'list no empty directories', default: false}),
    'dry-run': Flags.boolean({description: 'walk, but only count the paths', default: false}),
    'ignore-non-utf8-filenames': Flags.boolean({char: 'i', description: 'leave out names that are not UTF-8'}),
    'allow-non-utf8-filenames': Flags.boolean({description: 'list names that are not UTF-8, byte for byte'}),
    exclude: repeated({...globs, char: 'e', description: 'leave out what matches'}),
    'include-only': repeated({...globs, description: 'list only what matches'}),
    'include-absolute': repeated({...globs, description: 'keep this, whatever other globs or git say'}),
    gitignore: Flags.boolean({description: 'leave out what git ignores', helpGroup: 'FILTER', default: false}),
    'filter-with': repeated({...globs, char: 'f', helpValue: 'CMD', description: 'keep $REFRESH_ITEM if CMD exits 0'}),
    shell: Flags.string({description: 'run CMD with this, not with sh', helpValue: 'PROGRAM', helpGroup: 'SHELL'}),
    'shell-head-args': repeated({...shellArguments, description: 'an argument before CMD, in place of -c'}),
    'shell-tail-args': repeated({...shellArguments, description: 'an argument after CMD'}),
    'display-shell-output': Flags.boolean({description: 'show what CMD prints, on stderr', helpGroup: 'SHELL'}),
  }

  async run(): Promise<void> {
    const {args, flags} = await this.parse(Walk, shielded(this.argv))
    const output = flags.output === '-' ? undefined : flags.output
    const dryRun = flags['dry-run']
    const isEscaped = output === undefined && (this.jsonEnabled() || process.stdout.isTTY)
    const result = await listDirectory(args.dir, {
      absolute: flags.absolute,
      prefix: flags.prefix ?? '',
      output: dryRun ? undefined : output,
      format: flags.null ? 'null' : isEscaped ? 'escaped' : 'lines',
      sort: !flags['no-sort'],
      followSymlinks: flags['follow-symlinks'],
      dropEmptyDirs: flags['drop-empty-dirs'],
      nonUtf8: flags['allow-non-utf8-filenames'] ? 'allow' : flags['ignore-non-utf8-filenames'] ? 'ignore' : undefined,
      exclude: flags.exclude ?? [],
      includeOnly: flags['include-only'] ?? [],
      includeAbsolute: flags['include-absolute'] ?? [],
      gitignore: flags.gitignore,
      filterWith: flags['filter-with'] ?? [],
      shell: flags.shell,
      shellHeadArgs: flags['shell-head-args'] ?? [],
      shellTailArgs: flags['shell-tail-args'] ?? [],
      onShellOutput: flags['display-shell-output'] ? printShellOutput : undefined,
      signal: this.signal,
    })
    this.finish(result, () => printWalk(result, {verbose: flags.verbose, dryRun, nullSeparated: flags.null, output}))
  }
}
