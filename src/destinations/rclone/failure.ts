import type {RcloneSpec} from '../../config/types.js'
import {RefreshError} from '../../system/errors.js'
import {shellWord} from '../../system/shell-words.js'
import {nameOf, nameOnRemote} from '../address.js'
import {REMOTE_ALIAS} from './daemon.js'
import {withheldVariables} from './environment.js'

export const NO_ROOM = /no space left|quota/i
const SECRET_OPTION = /,\w*(?:key|pass|secret|token|sas|cred)\w*=(?:"([^"]+)"|'([^']+)'|([^,:]+))/gi
const LOGIN_IN_URL = /(?<=:\/\/)[^\s/:]*:\S*@/g

function adviceOn(reason: string, name: string): string {
  if (/didn't find section/.test(reason))
    return 'See the remotes that it knows with `rclone listremotes`; add one with `rclone config`.'
  if (/decrypt configuration/.test(reason))
    return 'Give it the password of its config in RCLONE_PASSWORD_COMMAND or RCLONE_CONFIG_PASS.'
  if (NO_ROOM.test(reason)) return 'Free some space there, then run the command again.'
  return `Check the network and the remote, for example with: rclone lsd ${shellWord(name)}`
}

export function rcloneFailure(spec: RcloneSpec, reason: string): RefreshError {
  const name = nameOf(spec)
  const secrets = [...spec.remote.matchAll(SECRET_OPTION)].map((match) => match.slice(1).join(''))
  const named = reason.replaceAll(spec.remote, name).replaceAll(REMOTE_ALIAS, name)
  const told = secrets.reduce((text, secret) => text.replaceAll(secret, '...'), named.replace(LOGIN_IN_URL, ''))
  const withheld = withheldVariables().join(', ')
  return new RefreshError('RCLONE_FAILED', `rclone failed on ${name}: ${told}`, [
    adviceOn(told, name),
    ...(withheld
      ? [`It was not given ${withheld}. Put what the remote needs in the file that \`rclone config\` writes.`]
      : []),
  ])
}

/** Trouble with a download is told only in the log, if at all. */
export function downloadFailure(spec: RcloneSpec, path: string, logged: string): RefreshError {
  const command = `rclone cat --discard ${shellWord(nameOnRemote(spec, path))}`
  return rcloneFailure(spec, logged || `it gave no reason, but this will: ${command}`)
}
