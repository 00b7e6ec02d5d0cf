import {getSystemErrorMap} from 'node:util'
import type {Notice} from './notice.js'
import {platform} from './platform/platform.js'

/** A failure that a person can act on: the message says what and where, the suggestions say what to do. */
export class RefreshError extends Error {
  override readonly name: string = 'RefreshError'

  constructor(
    readonly code: string,
    message: string,
    readonly suggestions: readonly string[] = [],
    readonly exitCode: number = 1,
  ) {
    super(message)
  }
}

/** Bad usage or config, found before anything was touched. */
export class UsageError extends RefreshError {
  override readonly name: string = 'UsageError'

  constructor(message: string, suggestions: readonly string[] = [], code = 'USAGE') {
    super(code, message, suggestions, 2)
  }
}

/** An error as plain data, for results, JSON output and other threads. */
export interface Failure {
  code: string
  message: string
  suggestions: readonly string[]
  exitCode: number
}

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes(errorCode(error) ?? '')
}

export function isMissing(error: unknown): boolean {
  return hasCode(error, 'ENOENT', 'ENOTDIR')
}

export function isSystemError(error: unknown): error is Error {
  return error instanceof Error && 'syscall' in error
}

/** For a step whose failure, whatever its cause, needs no answer but undefined. */
export function ifAble<T>(step: () => T): T | undefined {
  try {
    return step()
  } catch {
    return undefined
  }
}

export const isInterruption = (error: unknown): boolean => error instanceof Error && error.name === 'AbortError'

export function isDiskFull(error: unknown): boolean {
  return hasCode(error, 'ENOSPC', 'EDQUOT', 'DISK_FULL') || errorNumber(error) === LINUX_EDQUOT
}

const LINUX_EDQUOT = -122
/** What macOS (EDEADLK) and Linux (EAGAIN) answer to a read of a file that is only in the cloud. */
const NOT_DOWNLOADED = -11

function errorNumber(error: unknown): number | undefined {
  return error instanceof Error && 'errno' in error && typeof error.errno === 'number' ? error.errno : undefined
}

/** The cause in plain words, without the system call and path that Node adds. */
export function reasonOf(error: unknown): string {
  const number = errorNumber(error)
  if (number === NOT_DOWNLOADED) return 'it is not downloaded from its cloud service; open it once to fetch it'
  if (errorCode(error) === 'EILSEQ') return 'this disk cannot hold a name that is not UTF-8'
  const reason = number === undefined ? undefined : getSystemErrorMap().get(number)?.[1]
  if (reason === undefined) return error instanceof Error ? error.message : String(error)
  const {privacy} = platform()
  if (!privacy || errorCode(error) !== 'EPERM') return reason
  if (isSystemError(error) && 'syscall' in error && /^(rename|unlink|f?chmod|f?utime)/.test(String(error.syscall)))
    return `${reason}; it may be locked in the Finder, or need ${privacy.permission}`
  return `${reason}; ${privacy.system} keeps a program out of here unless it has ${privacy.permission}`
}

/** What to do if this reason, in our words or another program's, is the system's privacy controls. No chmod helps then. */
export function privacyAdvice(reason: string): string | undefined {
  const {privacy} = platform()
  if (!privacy || !/operation not permitted/i.test(reason)) return undefined
  return `Add your terminal (for the background service, ${process.execPath}) under ${privacy.settings}, then quit it, open it and run this again.`
}

/** Where the system's privacy controls are the cause, there is one fix, whatever else would have been advised. */
export function withPrivacyAdvice(notice: Notice): Notice {
  const fix = privacyAdvice(notice.message)
  if (fix === undefined) return notice
  // The system keeps a few places for itself alone. Without the path, the advice is printed once for all of them.
  const orElse = ' If a place stays closed even then, leave it out: computer-refresh exclude CONFIG PATH'
  return {...notice, fix: notice.fix?.includes('exclude') ? fix + orElse : fix}
}

export function toFailure(error: unknown): Failure {
  if (error instanceof RefreshError) {
    return {code: error.code, message: error.message, suggestions: error.suggestions, exitCode: error.exitCode}
  }
  if (isInterruption(error)) {
    return {code: 'INTERRUPTED', message: 'Interrupted.', suggestions: [], exitCode: 130}
  }
  const where = error instanceof Error && 'path' in error && errorNumber(error) !== undefined ? `${error.path}: ` : ''
  const reason = reasonOf(error)
  const advice = isDiskFull(error) ? 'Free some space on that disk, then run the command again.' : privacyAdvice(reason)
  return {
    code: errorCode(error) ?? 'UNEXPECTED',
    message: where + reason,
    suggestions: advice ? [advice] : [],
    exitCode: 1,
  }
}
