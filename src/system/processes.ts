import fs from 'node:fs'
import {hostname} from 'node:os'
import {errorCode} from './errors.js'

/** Enough to tell later whether a process still runs, although its number may have been given to another. */
export interface ProcessMark {
  host: string
  pid: number
  /** Boot and start time, where the system tells them. */
  start?: string
}

function startOf(pid: number): string | undefined {
  try {
    const stat = fs.readFileSync(`/proc/${pid}/stat`, 'utf8')
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    const boot = fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()
    return fields[0] === 'Z' ? 'ended' : `${boot}/${fields[19]}`
  } catch {
    return undefined
  }
}

export function thisProcess(): ProcessMark {
  return {host: hostname(), pid: process.pid, start: startOf(process.pid)}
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
  const start = startOf(mark.pid)
  return start === undefined || mark.start === undefined ? undefined : start === mark.start
}
