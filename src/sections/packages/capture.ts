// Asks a package manager what it has installed.

import fs from 'node:fs'
import {join} from 'node:path'
import {placesOf} from '../../catalogue/home-places.js'
import {withoutCredentials} from '../../catalogue/secrets/in-text.js'
import {RefreshError} from '../../system/errors.js'
import {withTilde} from '../../system/paths.js'
import {type RunResult, runProgram} from '../../system/programs.js'
import {formatDuration} from '../../system/quantities.js'
import {withTemporaryFolder} from '../../system/temporary-folder.js'
import {locateProgram} from './editors.js'
import {type Answer, type Inquiry, linesOf} from './list.js'
import type {Manager} from './managers.js'

const TIMEOUT_MS = 60_000
export const NOT_INSTALLED = 'NOT_INSTALLED'
/** What a stand-in (of rustup, asdf, mise, pyenv, or Cursor's agent) says when the program itself is not set up. */
const ONLY_A_SHIM =
  /rustup could not choose a version|No version is set for|^\w+env: \w+: command not found|No Cursor IDE installation/m

export interface CaptureOptions {
  signal?: AbortSignal
  timeoutMs?: number
  warn?: Inquiry['warn']
  /** Whether the program at this path may be run. */
  mayRun?(path: string): boolean
}

type Query = Pick<Manager, 'program' | 'args' | 'env' | 'makes' | 'reopensOutput' | 'forgives'>

/** Looking must leave nothing in the home, so the folders that a manager would make are made elsewhere and removed. */
function runLeavingNothing(path: string, query: Query, options: CaptureOptions): Promise<RunResult> {
  const absent = Object.entries(query.makes ?? {}).filter(
    ([name, usual]) => !process.env[name] && !usual.flatMap(placesOf).some((place) => fs.existsSync(place)),
  )
  // From the root, so that no project's own settings (.npmrc, rust-toolchain.toml) apply.
  const settings = {...options, forAccount: true, cwd: '/', env: {NO_COLOR: '1', ...query.env}}
  if (absent.length === 0 && !query.reopensOutput) return runProgram(path, query.args, settings)
  return withTemporaryFolder(async (scratch) => {
    Object.assign(settings.env, Object.fromEntries(absent.map(([name]) => [name, join(scratch, name)])))
    if (!query.reopensOutput) return runProgram(path, query.args, settings)
    const output = join(scratch, 'output')
    const result = await runProgram('/bin/sh', ['-c', 'exec "$@" >"$0"', output, path, ...query.args], settings)
    return {...result, stdout: fs.readFileSync(output, {flag: 'a+'})}
  })
}

async function ask(query: Query, options: CaptureOptions): Promise<Answer> {
  const {program} = query
  const {timeoutMs = TIMEOUT_MS} = options
  const failed = (why: string): RefreshError => new RefreshError('CAPTURE_FAILED', `${program} ${why}`)
  const path = locateProgram(program)
  const absent = new RefreshError(NOT_INSTALLED, `${program} is not installed, or not on the PATH`)
  if (!path) throw absent
  if (options.mayRun?.(path) === false) throw failed(`was not asked, as ${withTilde(path)} came from the backup`)
  const {status, timedOut, stderr, ...result} = await runLeavingNothing(path, query, {...options, timeoutMs})
  if (timedOut) throw failed(`gave no answer in ${formatDuration(timeoutMs)}`)
  const stdout = result.stdout.toString()
  if (status === 0 || query.forgives?.(stdout)) return {stdout, stderr, failed: status !== 0}
  if (ONLY_A_SHIM.test(stderr)) throw absent
  const said = linesOf(stderr)[0]
  throw failed(said ? `failed: ${withoutCredentials(said)}` : `failed, with exit status ${status}`)
}

function parsed(manager: Manager, {stdout}: Answer): string[] {
  try {
    return manager.parse(stdout)
  } catch {
    throw new RefreshError('CAPTURE_FAILED', `${manager.program} printed something that is not a list of packages`)
  }
}

/** The lines of a manager's list, as it is now. Throws if it fails or hangs. */
export async function captureList(manager: Manager, options: CaptureOptions): Promise<string[]> {
  const onDisk = manager.onDisk?.()
  if (onDisk) return onDisk
  const answer = await ask(manager, options)
  const lines = parsed(manager, answer)
  const overlooked = await manager.overlooked?.(answer, {
    ask: async (args) => (await ask({...manager, args, forgives: undefined}, options)).stdout,
    warn: options.warn ?? (() => {}),
  })
  options.signal?.throwIfAborted()
  return [...lines, ...(overlooked ?? [])]
}

/** As `captureList`, with the packages that came as dependencies. */
export async function captureInstalled(manager: Manager, options: CaptureOptions): Promise<string[]> {
  const [listed, others] = await Promise.all([
    captureList(manager, options),
    manager.everything ? ask(manager.everything, options).then(({stdout}) => linesOf(stdout)) : [],
  ])
  return [...listed, ...others]
}
