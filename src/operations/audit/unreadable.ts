import fs from 'node:fs'
import type {Config} from '../../config/types.js'
import {adding, commandFor, type Finding} from '../../sections/finding.js'
import {errorCode, privacyAdvice, reasonOf} from '../../system/errors.js'
import {osPath} from '../../system/names.js'
import {shellPath} from '../../system/shell-words.js'

/** What cannot be read is at risk. `isTaken` says that a label will save it once it can be. */
export function unreadableFinding(config: Config, path: string, error: unknown, isTaken: boolean): Finding {
  const message = `cannot be read: ${reasonOf(error)}`
  const letGo = commandFor(config, 'ignore', shellPath(path))
  const isOwn = errorCode(error) === 'EACCES' && ownerOf(path) === process.getuid?.()
  const save = isTaken ? commandFor(config, 'backup') : adding(config, [path], true).fix
  const access = privacyAdvice(message)
  // Changing the owner or mode of another user's files, such as a database's, could stop their program from starting.
  const fix = isOwn
    ? `chmod -R u+rX ${shellPath(path)} && ${save}`
    : access
      ? `${access} Or let it go: ${letGo}`
      : `Get access to it and run this again, or let it go: ${letGo}`
  return {kind: 'unchecked', path, message, fix}
}

function ownerOf(path: string): number | undefined {
  try {
    return fs.lstatSync(osPath(path)).uid
  } catch {
    // Its folder can be listed, but not entered.
    return undefined
  }
}
