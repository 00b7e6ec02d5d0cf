import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {dirname, join} from 'node:path'
import {withoutCredentials} from '../../../catalogue/secrets/in-text.js'
import {realPath} from '../../../system/disk.js'
import {RefreshError} from '../../../system/errors.js'
import {randomId} from '../../../system/ids.js'
import {nameFromBytes, nameToBytes, osPath} from '../../../system/names.js'
import {platform} from '../../../system/platform/platform.js'
import {findProgram, type RunOptions, type RunResult, runProgram} from '../../../system/programs.js'

type Environment = NonNullable<RunOptions['env']>

/** Set when this program is run from a git hook, and would point git at that repository. */
const INHERITED = [
  'GIT_DIR',
  'GIT_WORK_TREE',
  'GIT_COMMON_DIR',
  'GIT_INDEX_FILE',
  'GIT_OBJECT_DIRECTORY',
  'GIT_ALTERNATE_OBJECT_DIRECTORIES',
  'GIT_NAMESPACE',
  'GIT_CONFIG',
]

const BASE_ENVIRONMENT: Environment = {
  ...Object.fromEntries(INHERITED.map((name) => [name, undefined])),
  LC_ALL: 'C',
  GIT_LITERAL_PATHSPECS: '1',
  GIT_NO_REPLACE_OBJECTS: '1',
  // No index refresh, and no transport: a partial clone would otherwise fetch what it lacks.
  GIT_OPTIONAL_LOCKS: '0',
  GIT_NO_LAZY_FETCH: '1',
  GIT_ALLOW_PROTOCOL: 'none',
}

const BASE_SETTINGS = [
  'core.hooksPath=/dev/null',
  'core.fsmonitor=',
  'gc.auto=0',
  'maintenance.auto=false',
  'submodule.recurse=false',
  'log.showSignature=false',
]

export interface GitOptions {
  input?: string
  env?: Environment
  /** As for `git -c`. */
  settings?: readonly string[]
}

/** Runs git in one folder, with no hooks, no background work and, unless `env` allows it, no network. */
export class Git {
  constructor(
    readonly directory: string,
    readonly signal?: AbortSignal,
    readonly env: Environment = {},
  ) {}

  async run(args: readonly string[], {input = '', env, settings = []}: GitOptions = {}): Promise<RunResult> {
    const program = findProgram('git')
    if (!program) throw new RefreshError('NO_GIT', 'git is not installed', [platform().gitAdvice])
    // A process cannot be started in a folder whose name is not UTF-8, except through a link.
    const link = this.directory.isWellFormed() ? undefined : join(tmpdir(), `refresh-${randomId()}`)
    if (link) fs.symlinkSync(osPath(this.directory), link)
    try {
      return await runProgram(program, [...[...BASE_SETTINGS, ...settings].flatMap((item) => ['-c', item]), ...args], {
        cwd: link ?? this.directory,
        // The ceiling stops git from taking an outer repository for a broken one.
        env: {...BASE_ENVIRONMENT, GIT_CEILING_DIRECTORIES: dirname(realPath(this.directory)), ...this.env, ...env},
        input: nameToBytes(input),
        signal: this.signal,
      })
    } finally {
      if (link) fs.unlinkSync(link)
    }
  }

  async succeeds(args: readonly string[], options?: GitOptions): Promise<boolean> {
    return (await this.run(args, options)).status === 0
  }

  /** Throws if git fails. */
  async bytes(args: readonly string[], options?: GitOptions): Promise<Buffer> {
    const result = await this.run(args, options)
    if (result.status !== 0) throw gitError(args, result)
    return result.stdout
  }

  async lines(args: readonly string[], options?: GitOptions): Promise<string[]> {
    return splitRecords(await this.bytes(args, options), '\n')
  }
}

/** The records of git's output, each decoded as a file name is. */
export function splitRecords(output: Buffer, end: '\n' | '\0'): string[] {
  const records: string[] = []
  for (let at = 0; at < output.length; ) {
    const found = output.indexOf(end.charCodeAt(0), at)
    const stop = found < 0 ? output.length : found
    records.push(nameFromBytes(output.subarray(at, stop)))
    at = stop + 1
  }
  return records
}

export function gitError(args: readonly string[], {stderr, status}: RunResult): RefreshError {
  const lines = stderr
    .split(/[\r\n]+/)
    .filter((line) => line.trim() !== '' && !/^hint:|^Warning: Perm|askpass response/.test(line))
  const said = (lines.find((line) => !line.startsWith('warning:')) ?? lines[0])?.replace(/^(fatal|error): /, '')
  return new RefreshError(
    'GIT_FAILED',
    `git ${args[0]}: ${withoutCredentials(said ?? `it ended with status ${status}`)}`,
  )
}
