import {setMaxListeners} from 'node:events'
import {accessSync, constants} from 'node:fs'
import {delimiter, isAbsolute, join} from 'node:path'
import {realPath, statIfPresent} from './disk.js'
import {ifAble} from './errors.js'
import {platform} from './platform/platform.js'
import {asAccount} from './sudo.js'

export interface RunOptions {
  cwd?: string
  /** Added to this process's environment; undefined removes a variable. */
  env?: Record<string, string | undefined>
  input?: string | Uint8Array
  /** It works on the user's own settings, packages or services, so under sudo it runs as them. */
  forAccount?: boolean
  timeoutMs?: number
  signal?: AbortSignal
}

export interface RunResult {
  /** Null if a signal ended it. */
  status: number | null
  stdout: Buffer
  stderr: string
  timedOut: boolean
}

const OWN_SECRETS = ['COMPUTER_REFRESH_PASSPHRASE', 'B2_APPLICATION_KEY']

/** The environment for another program, which has no need of our secrets. */
export function childEnvironment(added: RunOptions['env'] = {}): NodeJS.ProcessEnv {
  return {...process.env, ...Object.fromEntries(OWN_SECRETS.map((name) => [name, undefined])), ...added}
}

/** The folders of the PATH. A relative one would depend on where a command is run, and is left out. */
export function programFolders(): string[] {
  return (process.env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder))
}

/** Passes over a stub that would only offer to install the program. */
export function findProgram(name: string): string | undefined {
  const isProgram = (path: string): boolean | undefined => {
    accessSync(path, constants.X_OK)
    return statIfPresent(path)?.isFile() && !platform().isStub?.(realPath(path))
  }
  return programFolders()
    .map((folder) => join(folder, name))
    .find((path) => ifAble(() => isProgram(path)))
}

/** Runs a program without a shell. Rejects only if it cannot start, or `signal` aborts. */
export async function runProgram(
  program: string,
  args: readonly string[],
  options: RunOptions = {},
): Promise<RunResult> {
  const {spawn} = await import('node:child_process')
  // Each program that is running listens to it, and Node takes more than ten listeners for a leak.
  if (options.signal) setMaxListeners(0, options.signal)
  return new Promise((resolve, reject) => {
    const env = childEnvironment(options.env)
    const child = spawn(program, args, {
      cwd: options.cwd,
      signal: options.signal,
      ...(options.forAccount ? asAccount(env) : {env}),
    })
    const stdout: Buffer[] = []
    const stderr: Buffer[] = []
    let timedOut = false
    const giveUp = (): void => {
      timedOut = true
      child.kill('SIGKILL')
      // Its own children may hold the pipes open.
      child.stdout.destroy()
      child.stderr.destroy()
    }
    const timer = options.timeoutMs === undefined ? undefined : setTimeout(giveUp, options.timeoutMs)
    child.stdout.on('data', (chunk: Buffer) => stdout.push(chunk))
    child.stderr.on('data', (chunk: Buffer) => stderr.push(chunk))
    // A program may exit without reading its input; its status tells the story.
    child.stdin.on('error', () => {}).end(options.input)
    child.on('error', (error) => {
      clearTimeout(timer)
      reject(error)
    })
    child.on('close', (status) => {
      clearTimeout(timer)
      resolve({status, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr).toString(), timedOut})
    })
  })
}
