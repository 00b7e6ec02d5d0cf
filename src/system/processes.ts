import {hostname} from 'node:os'
import {errorCode} from './errors.js'
import {platform} from './platform/platform.js'

/** Enough to tell later whether a process still runs, although its number may have been given to another. */
export interface ProcessMark {
  host: string
  pid: number
  /** Boot and start time, where the system tells them. */
  start?: string
}

export function thisProcess(): ProcessMark {
  return {host: hostname(), pid: process.pid, start: platform().startOfProcess(process.pid)}
}

export function isPidInUse(pid: number): boolean {
  if (!Number.isInteger(pid) || pid <= 0) return false
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return errorCode(error) === 'EPERM'
  }
}

/** Undefined where this machine cannot be sure: the mark is from another host, or only the number is known. */
export function isRunning(mark: ProcessMark): boolean | undefined {
  if (mark.host !== hostname()) return undefined
  if (!isPidInUse(mark.pid)) return false
  const start = platform().startOfProcess(mark.pid)
  return start === undefined || mark.start === undefined ? undefined : start === mark.start
}
