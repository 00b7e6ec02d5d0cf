// A drive keeps its files' owners by number, and one person often has another number on their next machine.
import fs from 'node:fs'
import {statIfAble} from './disk.js'
import {errorCode, RefreshError} from './errors.js'
import {osPath} from './names.js'
import {withTilde} from './paths.js'
import {shellPath} from './shell-words.js'

/** Whether this file or folder is another account's, and cannot be read by this one. */
export function isClosedByOwner(path: string): boolean {
  const stats = statIfAble(path)
  if (!stats || stats.uid === process.geteuid?.() || !(stats.isFile() || stats.isDirectory())) return false
  try {
    // `access` would answer for the real user, who is not always the one that reads.
    fs.closeSync(fs.openSync(osPath(path), 'r'))
    return false
  } catch (error) {
    return errorCode(error) === 'EACCES'
  }
}

export const takeOverAdvice = (paths: readonly string[]): string =>
  `If that is your backup, made under your account on another machine, take it over: sudo chown -R ${process.geteuid?.()} ${paths.map(shellPath).join(' ')}`

/** For a folder that could not be written in. What it holds may be others', so that is left alone. */
export function takeOverFolderAdvice(folder: string): string | undefined {
  const [owner, me] = [statIfAble(folder)?.uid, process.geteuid?.()]
  if (owner === undefined || owner === me) return undefined
  return `Another account owns its folder. If that was yours on another machine: sudo chown ${me} ${shellPath(folder)}`
}

export function otherOwnerError(paths: readonly string[]): RefreshError {
  const message = `Cannot read ${paths.map((path) => withTilde(path)).join(' and ')}: permission denied, as another account is the owner.`
  return new RefreshError('EACCES', message, [takeOverAdvice(paths)])
}

export function refuseIfClosedByOwner(path: string | undefined): void {
  if (path !== undefined && isClosedByOwner(path)) throw otherOwnerError([path])
}
