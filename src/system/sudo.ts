// Under sudo, what root writes would be of no use to the person who typed the command.
import fs from 'node:fs'
import {userInfo} from 'node:os'
import {dirname, resolve} from 'node:path'
import {lstatIfPresent, namesIn, realPath} from './disk.js'
import {ifAble} from './errors.js'
import {osPath} from './names.js'
import type {Notice} from './notice.js'
import {childPath, homeDirectory, isWithin} from './paths.js'

interface User {
  uid: number
  gid: number
  name: string
}

/** File times come from a coarser clock than ours. */
const CLOCK_SLACK_MS = 1000
const AS_ROOT = 'sudo env -u SUDO_UID computer-refresh'

/** Set while this process stays root on someone's behalf. */
let written: Set<string> | undefined

function sudoUser(): User | undefined {
  const {SUDO_UID, SUDO_GID, SUDO_USER} = process.env
  const [uid = 0, gid = 0] = [SUDO_UID, SUDO_GID ?? SUDO_UID].map((id) => (/^\d+$/.test(id ?? '') ? Number(id) : 0))
  return process.geteuid?.() === 0 && uid > 0 ? {uid, gid, name: SUDO_USER || `user ${uid}`} : undefined
}

const statsAt = (path: string): fs.Stats | undefined => ifAble(() => lstatIfPresent(path))

function giveTree(path: string, user: User, isDue: (stats: fs.Stats) => boolean): void {
  const stats = statsAt(path)
  // What is in a folder goes first, so that its new owner cannot swap anything in it for a link meanwhile.
  for (const name of stats?.isDirectory() ? (ifAble(() => namesIn(path)) ?? []) : [])
    giveTree(childPath(path, name), user, isDue)
  // A drive without owners refuses this, and needs none.
  if (stats && isDue(stats)) ifAble(() => fs.lchownSync(osPath(path), user.uid, user.gid))
}

/** Gives the user what is due at, below and on the way to a path, if all that lies in a folder of theirs. */
function handOver(place: string, user: User, isDue: (stats: fs.Stats) => boolean): void {
  const path = realPath(place)
  const onTheWay: string[] = []
  let holder = path
  for (let stats = statsAt(holder); holder !== '/' && (!stats || isDue(stats)); stats = statsAt(holder)) {
    if (holder !== path) onTheWay.push(holder)
    holder = dirname(holder)
  }
  const stats = statsAt(holder)
  const isOpenToAll = ((stats?.mode ?? 0) & 0o002) !== 0
  if (stats?.uid !== user.uid && !isOpenToAll) return
  giveTree(path, user, isDue)
  for (const folder of onTheWay) ifAble(() => fs.lchownSync(osPath(folder), user.uid, user.gid))
}

/** Says that this run may write at or below a path. It matters only to one that stays root under sudo. */
export function mayWriteAt(path: string | undefined): void {
  if (path !== undefined) written?.add(resolve(path))
}

function become(user: User): void {
  // Node has this wherever it has `setuid`, but its types leave it out.
  const {initgroups} = process as unknown as {initgroups(user: number, group: number): void}
  try {
    initgroups(user.uid, user.gid)
  } catch {
    process.setgroups?.([user.gid])
  }
  process.setgid?.(user.gid)
  process.setuid?.(user.uid)
  const account = ifAble(() => userInfo())
  const name = account?.username ?? user.name
  // Without this, oclif asks for the account, and fails where there is none, as in a container.
  if (!account) process.env.SHELL ??= '/bin/sh'
  Object.assign(process.env, {USER: name, LOGNAME: name})
}

/**
 * With the user's own home, the process becomes that user, after giving them what earlier runs left in `stateFolder`.
 * With root's it stays root, and at its end gives them what it has made in their folders. Gives what to tell them.
 */
export function actForSudoUser(stateFolder: string): Notice | undefined {
  const user = sudoUser()
  if (!user) return undefined
  const home = homeDirectory()
  if (statsAt(realPath(home))?.uid === user.uid) {
    handOver(stateFolder, user, ({uid}) => uid === 0)
    become(user)
    const message = `sudo is not needed: this runs as ${user.name}, so that all that it writes stays theirs`
    return {level: 'note', message, fix: `For files that only root may read or write: ${AS_ROOT} ...`}
  }
  const start = Date.now() - CLOCK_SLACK_MS
  const isNew = ({uid, birthtimeMs, ctimeMs}: fs.Stats): boolean => uid === 0 && (birthtimeMs || ctimeMs) >= start
  const places = new Set<string>()
  written = places
  process.once('exit', () => {
    for (const place of places)
      if (!isWithin(home, place) && !isWithin(stateFolder, place)) handOver(place, user, isNew)
  })
  const message = `under sudo, ~ is ${home}, and not the home of ${user.name}`
  return {level: 'warning', message, fix: 'For your own files, run this without sudo.'}
}
