// Asking the system's programs for the settings of this account.

import {userInfo} from 'node:os'
import {withoutCredentials} from '../../catalogue/secrets/in-text.js'
import {statIfPresent} from '../../system/disk.js'
import {ifAble, RefreshError} from '../../system/errors.js'
import {nameFromBytes, nameToBytes} from '../../system/names.js'
import {homeDirectory, withTilde} from '../../system/paths.js'
import {findProgram, type RunOptions, runProgram} from '../../system/programs.js'
import {accountId, sudoUserAtHome} from '../../system/sudo.js'
import type {OfferContext} from '../installer.js'

const TIMEOUT_MS = 60_000
export const NO_PROGRAM = 'NO_PROGRAM'

export type Asking = Pick<OfferContext, 'signal' | 'mayRun'>

interface Question extends Asking, Pick<RunOptions, 'env'> {
  input?: string
  /** How the program says, in failing, that there is nothing. */
  none?: RegExp
}

/** Whose settings these are. Undefined in a container that runs under a number which no account has. */
export function thisAccount(): {uid: number; username: string; shell?: string | null} | undefined {
  const user = sudoUserAtHome()
  return user ? {uid: user.uid, username: user.name, shell: process.env.SHELL} : ifAble(() => userInfo())
}

/** These programs answer for the account that runs them, and only the command line can make that the sudo user. */
export function refuseSudo(): void {
  const {SUDO_USER, SUDO_UID} = process.env
  if (accountId() === 0 && (SUDO_USER || SUDO_UID) && statIfPresent(homeDirectory())?.uid)
    throw new RefreshError('UNDER_SUDO', "this runs under sudo, where only root's own settings can be reached")
}

/** What a program prints, byte for byte. Throws, saying why, if it is missing, fails or hangs. */
export async function outputOf(program: string, args: readonly string[], question: Question = {}): Promise<string> {
  const {env, signal, input, none, mayRun} = question
  const path = findProgram(program)
  if (!path) throw new RefreshError(NO_PROGRAM, `${program} is not installed, or not on the PATH`)
  if (mayRun?.(path) === false)
    throw new RefreshError('NOT_ASKED', `${program} was not asked, as ${withTilde(path)} came from the backup`)
  const {status, stdout, stderr, timedOut} = await runProgram(path, args, {
    cwd: '/',
    forAccount: true,
    env: {LANGUAGE: 'C', LC_MESSAGES: 'C', ...env},
    input: input === undefined ? undefined : nameToBytes(input),
    timeoutMs: TIMEOUT_MS,
    signal,
  })
  if (timedOut) throw new RefreshError('PROGRAM_FAILED', `${program} gave no answer in a minute`)
  if (status === 0) return nameFromBytes(stdout)
  if (none?.test(stderr)) return ''
  const said = stderr.split('\n').filter((line) => line.trim() && !line.startsWith('dbus-daemon['))
  const why = said.length > 0 ? `: ${withoutCredentials(said.slice(0, 2).join(' '))}` : `, with exit status ${status}`
  throw new RefreshError('PROGRAM_FAILED', `${program} failed${why}`)
}
