import {spawnSync} from 'node:child_process'
import {RefreshError, reasonOf} from '../system/errors.js'
import {childEnvironment} from '../system/programs.js'
import {shellWord} from '../system/shell-words.js'
import type {WalkItem} from './rule.js'

export interface ShellOptions {
  /** The program and its arguments before and after the command. By default `/bin/sh -c`. */
  shell?: {program: string; head: readonly string[]; tail: readonly string[]}
  cwd?: string
  /** Told what the command wrote to its stdout and stderr. */
  onOutput?(text: string): void
}

const POSIX_SHELL = {program: '/bin/sh', head: ['-c'], tail: []}

/** The statuses by which a shell says that it could not run a program, or that a signal ended one. */
function isBreakdown(status: number): boolean {
  return status === 126 || status === 127 || (status >= 130 && status < 160)
}

/** Node can put only UTF-8 in an environment, so for any other name a first shell sets the variables. */
function withRawItem(path: string, argv: readonly string[]): string[] {
  const script = `REFRESH_ITEM=${shellWord(path)}; REBACKUP_ITEM=$REFRESH_ITEM; exec "$@"`
  return ['/bin/sh', '-c', script, 'sh', ...argv]
}

/** Whether the command exits 0 for an item. A command that gives no answer stops the walk: a guess could drop files. */
export function shellTest(command: string, options: ShellOptions): (item: WalkItem) => boolean {
  const {shell = POSIX_SHELL, cwd, onOutput} = options
  const argv = [shell.program, ...shell.head, command, ...shell.tail]
  const inherited = childEnvironment()
  return ({path}) => {
    const [program, ...args] = path.isWellFormed() ? argv : withRawItem(path, argv)
    const {error, signal, status, stdout, stderr} = spawnSync(program as string, args, {
      cwd,
      env: {...inherited, REFRESH_ITEM: path, REBACKUP_ITEM: path},
      stdio: ['ignore', onOutput ? 'pipe' : 'ignore', 'pipe'],
      encoding: 'utf8',
      maxBuffer: Number.POSITIVE_INFINITY,
    })
    const fail = (what: string): never => {
      throw new RefreshError('RULE_FAILED', `${path}: the command "${command}" ${what}`, [
        'Mend the command. It must exit 0 for yes and 1 for no.',
      ])
    }
    if (error) return fail(`could not start: ${program}: ${reasonOf(error)}`)
    if (stdout || stderr) onOutput?.(stdout + stderr)
    // Ctrl-C reaches the command first, while this process is waiting for it.
    if (signal === 'SIGINT') throw new DOMException('Interrupted', 'AbortError')
    if (status === null) return fail(`was ended by ${signal}`)
    if (isBreakdown(status)) return fail(`broke down with status ${status}. ${stderr.trim().split('\n').at(-1)}`.trim())
    return status === 0
  }
}
