// Running a program that may take long, and that a person may need to watch and answer, such as a package manager.

import {spawn} from 'node:child_process'
import {basename, isAbsolute} from 'node:path'
import {stripVTControlCharacters} from 'node:util'
import {RefreshError, reasonOf} from './errors.js'
import {childEnvironment, findProgram, type RunOptions} from './programs.js'
import {asAccount} from './sudo.js'

const KEPT_CHARACTERS = 8000
/** How long its last words are waited for. A daemon that it started may hold its pipes open for good. */
const LINGER_MS = 200
const COMPLAINT = /^(?:E:|(?:npm )?err(?:or|!)|fatal)/i
/** Lines of that kind that give no cause. */
const NO_CAUSE = /^npm \S+ (?:code|errno|syscall|path) /i

export interface Attendance {
  /** The program gets the terminal, to ask on and to draw on. Its output goes to stderr, which is for progress. */
  hasTerminal: boolean
  /** Gets what the program prints, except what goes straight to the terminal. */
  onOutput?(chunk: Buffer): void
  signal?: AbortSignal
}

interface Ending {
  status: number | null
  signal: NodeJS.Signals | null
  stderr: string
}

function attend(
  path: string,
  args: readonly string[],
  identity: ReturnType<typeof asAccount>,
  attendance: Attendance,
): Promise<Ending> {
  const {hasTerminal, onOutput, signal} = attendance
  return new Promise((resolve, reject) => {
    // From the root, so that no project's own settings apply, and no name is taken for a file that lies here.
    const child = spawn(path, args, {
      cwd: '/',
      ...identity,
      stdio: hasTerminal ? ['inherit', process.stderr.fd, 'pipe'] : ['ignore', 'pipe', 'pipe'],
    })
    let stderr = ''
    // A terminal has sent it Ctrl-C already, and a second signal could stop it from clearing up.
    const stop = (): void => void (hasTerminal || child.kill('SIGTERM'))
    signal?.addEventListener('abort', stop)
    child.stdout?.on('data', (chunk: Buffer) => onOutput?.(chunk))
    child.stderr?.on('data', (chunk: Buffer) => {
      stderr = (stderr + chunk.toString()).slice(-KEPT_CHARACTERS)
      onOutput?.(chunk)
    })
    child.on('error', reject)
    child.on('exit', () => {
      setTimeout(() => {
        for (const pipe of [child.stdout, child.stderr]) pipe?.destroy()
      }, LINGER_MS).unref()
    })
    child.on('close', (status, endedBy) => {
      signal?.removeEventListener('abort', stop)
      resolve({status, signal: endedBy, stderr})
    })
  })
}

async function runToEnd(
  words: readonly string[],
  name: string,
  env: RunOptions['env'],
  attendance: Attendance,
): Promise<void> {
  const [program = '', ...args] = words
  attendance.signal?.throwIfAborted()
  const path = isAbsolute(program) ? program : findProgram(program)
  if (!path) throw new RefreshError('NOT_STARTED', `${program} is not installed, or not on the PATH`)
  // sudo asks root for no password.
  const identity = program === 'sudo' ? {env: childEnvironment(env)} : asAccount(childEnvironment(env))
  const {status, signal, stderr} = await attend(path, args, identity, attendance).catch((error: unknown) => {
    throw new RefreshError('NOT_STARTED', `${program} could not be started: ${reasonOf(error)}`)
  })
  if (status === 0) return
  attendance.signal?.throwIfAborted()
  // Ctrl-C may reach only the program, as it does under sudo.
  if (signal === 'SIGINT' || status === 130) throw new DOMException('Interrupted', 'AbortError')
  const lines = stripVTControlCharacters(stderr).match(/\S.*/g) ?? []
  const last = lines.at(-1) ?? ''
  if (program === 'sudo' && /^sudo(-rs)?: |sudoers|not allowed to|may not run sudo|will be reported/.test(last))
    throw new RefreshError('SUDO_REFUSED', last)
  const said = lines.find((line) => COMPLAINT.test(line) && !NO_CAUSE.test(line)) ?? last
  throw new RefreshError(
    'PROGRAM_FAILED',
    `${name} failed${said ? `: ${said}` : `, with ${signal ?? `exit status ${status}`}`}`,
  )
}

/** Runs a program without a shell. Throws a RefreshError, saying why, if it fails, and an AbortError on Ctrl-C. */
export function runAttended(
  program: string,
  args: readonly string[],
  env: RunOptions['env'],
  attendance: Attendance,
): Promise<void> {
  return runToEnd([program, ...args], basename(program), env, attendance)
}

/** The same under sudo, which asks for a password only if there is a terminal. */
export function runUnderSudo(program: string, args: readonly string[], attendance: Attendance): Promise<void> {
  return runToEnd(['sudo', ...(attendance.hasTerminal ? [] : ['-n']), program, ...args], program, {}, attendance)
}
