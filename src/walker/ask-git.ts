// Runs git for a rule, which cannot wait for a promise.

import {spawnSync} from 'node:child_process'
import {existsSync} from 'node:fs'
import {dirname} from 'node:path'
import {errorCode, reasonOf} from '../system/errors.js'
import {nameToBytes, osPath} from '../system/names.js'
import {baseName, childPath} from '../system/paths.js'
import {platform} from '../system/platform/platform.js'
import {childEnvironment, findProgram} from '../system/programs.js'
import {shellWord} from '../system/shell-words.js'

/** A repository's own settings must not make git start other programs, or fetch. */
const PASSIVE = ['-c', 'core.fsmonitor=', '-c', 'protocol.allow=never', '--no-optional-locks']
/** Set when a git hook runs this program, and then they name that hook's repository. */
const REDIRECTIONS = ['GIT_DIR', 'GIT_WORK_TREE', 'GIT_INDEX_FILE', 'GIT_COMMON_DIR', 'GIT_OBJECT_DIRECTORY']
const TIMEOUT_MS = 300_000

/** Git could not answer. */
export class GitFailure extends Error {
  constructor(
    message: string,
    readonly fix?: string,
  ) {
    super(message)
  }
}

export function git(
  directory: string,
  args: readonly string[],
  input = '',
): {found: boolean; stdout: Buffer; stderr: string} {
  const installed = findProgram('git')
  if (!installed) throw new GitFailure('git is not installed', platform().gitAdvice)
  // Node cannot name a directory that is not UTF-8 to another program; a shell can.
  const [program, ...lead] = directory.isWellFormed()
    ? [installed, '-C', directory]
    : ['/bin/sh', '-c', `exec "$0" -C ${shellWord(directory)} "$@"`, installed]
  const {error, signal, status, stdout, stderr} = spawnSync(program as string, [...lead, ...PASSIVE, ...args], {
    env: childEnvironment({...Object.fromEntries(REDIRECTIONS.map((name) => [name, undefined])), LC_ALL: 'C'}),
    input: nameToBytes(input),
    maxBuffer: Number.POSITIVE_INFINITY,
    timeout: TIMEOUT_MS,
  })
  if (signal === 'SIGINT') throw new DOMException('Interrupted', 'AbortError')
  // EPIPE is git giving up before it read its input, and then its own words say why.
  if (error && errorCode(error) !== 'EPIPE') throw new GitFailure(reasonOf(error))
  if (status === 0 || (status === 1 && stderr.length === 0))
    return {found: status === 0, stdout, stderr: stderr.toString()}
  throw new GitFailure(stderr.toString().split('\n')[0] || `git ended with ${signal ?? status}`)
}

export const isTop = (directory: string): boolean => existsSync(osPath(childPath(directory, '.git')))

/** The top of the work tree that a real path is in. */
export function topOf(real: string): string | undefined {
  if (baseName(real) === '.git') return undefined
  if (isTop(real)) return real
  return dirname(real) === real ? undefined : topOf(dirname(real))
}
