import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {join} from 'node:path'
import {withoutCredentials} from '../../catalogue/secrets/in-text.js'
import {RefreshError} from '../../system/errors.js'
import {withoutTilde} from '../../system/paths.js'
import {findProgram, runProgram} from '../../system/programs.js'
import {formatDuration} from '../../system/quantities.js'
import {linesOf, type Manager} from './managers.js'

const TIMEOUT_MS = 60_000
export const NOT_INSTALLED = 'NOT_INSTALLED'
/** What a version manager's stand-in (rustup, asdf, mise, pyenv) says when the program itself is not set up. */
const ONLY_A_SHIM = /rustup could not choose a version|No version is set for|^\w+env: \w+: command not found/m

export interface CaptureOptions {
  signal?: AbortSignal
  timeoutMs?: number
}

type Query = Pick<Manager, 'program' | 'args' | 'env' | 'makes' | 'forgives'>

/** Looking must leave nothing in the home, so the folders that a manager would make are made elsewhere and removed. */
async function leavingNothing<T>(makes: Query['makes'], run: (env: Record<string, string>) => Promise<T>): Promise<T> {
  const absent = Object.entries(makes ?? {}).filter(
    ([name, usual]) => !process.env[name] && !fs.existsSync(withoutTilde(usual)),
  )
  if (absent.length === 0) return run({})
  const scratch = fs.mkdtempSync(join(tmpdir(), 'computer-refresh-'))
  try {
    return await run(Object.fromEntries(absent.map(([name]) => [name, join(scratch, name)])))
  } finally {
    fs.rmSync(scratch, {recursive: true, force: true})
  }
}

async function ask({program, args, env, makes, forgives}: Query, options: CaptureOptions): Promise<string> {
  const {signal, timeoutMs = TIMEOUT_MS} = options
  const failed = (why: string): RefreshError => new RefreshError('CAPTURE_FAILED', `${program} ${why}`)
  const path = findProgram(program)
  const absent = new RefreshError(NOT_INSTALLED, `${program} is not installed, or not on the PATH`)
  if (!path) throw absent
  // From the root, so that no project's own settings (.npmrc, rust-toolchain.toml) apply.
  const result = await leavingNothing(makes, (moved) =>
    runProgram(path, args, {cwd: '/', env: {NO_COLOR: '1', ...env, ...moved}, timeoutMs, signal}),
  )
  if (result.timedOut) throw failed(`gave no answer in ${formatDuration(timeoutMs)}`)
  const output = result.stdout.toString()
  if (result.status === 0 || forgives?.(output)) return output
  if (ONLY_A_SHIM.test(result.stderr)) throw absent
  const said = linesOf(result.stderr)[0]
  throw failed(said ? `failed: ${withoutCredentials(said)}` : `failed, with exit status ${result.status}`)
}

/** The lines of a manager's list, as it is now. Throws if it fails or hangs. */
export async function captureList(manager: Manager, options: CaptureOptions): Promise<string[]> {
  const output = await ask(manager, options)
  try {
    return manager.parse(output)
  } catch {
    throw new RefreshError('CAPTURE_FAILED', `${manager.program} printed something that is not a list of packages`)
  }
}

/** As `captureList`, with the packages that came as dependencies. */
export async function captureInstalled(manager: Manager, options: CaptureOptions): Promise<string[]> {
  const [listed, others] = await Promise.all([
    captureList(manager, options),
    manager.everything ? ask(manager.everything, options).then(linesOf) : [],
  ])
  return [...listed, ...others]
}
