// A run under sudo stays root, since it may be meant for files that only root can reach. What it writes for its user is
// handed over when it ends.
import {spawn} from 'node:child_process'
import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {dirname, join, resolve} from 'node:path'
import {isThere, realPath} from './disk.js'
import {ifAble} from './errors.js'
import {type Extent, type Handover, handOver, type Place, setOwner} from './hand-over.js'
import {randomId} from './ids.js'
import type {Notice} from './notice.js'
import {homeDirectory, isWithin} from './paths.js'

interface User {
  uid: number
  gid: number
  name: string
}

/** File times come from a coarser clock than ours. */
const CLOCK_SLACK_MS = 50
/** The only word on the command line of the process that hands over for a run that was killed. */
export const AFTER_KILL = '--hand-over-after-kill'
const LIST_DESCRIPTOR = 3

/** Starts a shell that waits for this process to die, and then has its list handed over. Gives how to add and to end. */
function watchForKill(): {note(line: Handover | Place): void; end(): void} {
  const path = join(tmpdir(), `computer-refresh-${randomId()}`)
  const [writer, reader] = [fs.openSync(path, 'wx', 0o600), fs.openSync(path, 'r')]
  fs.unlinkSync(path)
  const program = [process.execPath, process.argv[1] as string, AFTER_KILL]
  const shell = spawn('/bin/sh', ['-c', 'read -r line; exec "$@"', 'sh', ...program], {
    cwd: '/',
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore', reader],
  })
  shell.on('error', () => {}).unref()
  return {
    note: (line) => void ifAble(() => fs.writeSync(writer, `${JSON.stringify(line)}\n`)),
    end: () => void shell.kill('SIGKILL'),
  }
}

export function handOverAfterKill(): void {
  const lines = fs.readFileSync(LIST_DESCRIPTOR, 'utf8').split('\n')
  const [handover, ...places] = lines.map((line): unknown => ifAble(() => JSON.parse(line))).filter(Boolean)
  handOver(places as Place[], handover as Handover)
}

/** The places at which a run under sudo may have written. */
class SudoRun {
  readonly #places = new Map<string, Extent>()
  /** Paths at which nothing was, so that all below them is covered. */
  readonly #vacant = new Set<string>()
  readonly #handover: Handover
  readonly #watcher = ifAble(watchForKill)
  #isHandedOver = true

  constructor(
    readonly user: User,
    readonly hasUsersHome: boolean,
    private readonly stateFolder: string,
  ) {
    const state = realPath(stateFolder)
    this.#handover = {uid: user.uid, gid: user.gid, start: Date.now() - CLOCK_SLACK_MS, state}
    this.#watcher?.note(this.#handover)
    if (hasUsersHome) this.#note(state, 'all')
    process.once('exit', () => {
      handOver(this.#places, this.#handover)
      this.#watcher?.end()
    })
  }

  add(path: string, extent: Extent): void {
    if (isWithin(this.stateFolder, path) || (!this.hasUsersHome && isWithin(homeDirectory(), path))) return
    const isCovered = this.#vacant.has(dirname(path))
    const isVacant = isCovered || !isThere(path)
    if (isVacant) this.#vacant.add(path)
    this.#isHandedOver = false
    if (!isCovered && !this.#places.has(path)) this.#note(path, isVacant ? 'all' : extent)
  }

  handOverSoFar(): void {
    if (!this.#isHandedOver) handOver(this.#places, this.#handover)
    this.#isHandedOver = true
  }

  #note(path: string, extent: Extent): void {
    this.#places.set(path, extent)
    this.#watcher?.note([path, extent])
  }
}

let run: SudoRun | undefined

export const isUnderSudo = (): boolean => run !== undefined

/** Says that this run may make or replace what is at a path. It matters only under sudo. */
export function mayWriteAt(path: string | undefined): void {
  if (path !== undefined) run?.add(resolve(path), 'itself')
}

/** The same for a destination, which may be written to at any depth, and through a link. */
export function mayWriteIn(path: string | undefined): void {
  if (path !== undefined) run?.add(realPath(resolve(path)), 'inside')
}

/** Under sudo, the user whose home this is, unless that is root. */
export const sudoUserAtHome = (): User | undefined => (run?.hasUsersHome ? run.user : undefined)

/** Of the account whose settings, packages and services are meant. */
export const accountId = (): number | undefined => sudoUserAtHome()?.uid ?? process.getuid?.()

/** What `spawn` needs to start a program as that account. It may need what has been written, so that is handed over. */
export function asAccount(env: NodeJS.ProcessEnv): {env: NodeJS.ProcessEnv; uid?: number; gid?: number} {
  const user = sudoUserAtHome()
  if (!user) return {env}
  run?.handOverSoFar()
  const ofSudo = {SUDO_UID: undefined, SUDO_GID: undefined, SUDO_USER: undefined, SUDO_COMMAND: undefined}
  return {env: {...env, ...ofSudo, USER: user.name, LOGNAME: user.name}, uid: user.uid, gid: user.gid}
}

/** For a private folder in which such a program is to work. */
export function giveToAccount(folder: string): void {
  const user = sudoUserAtHome()
  if (user) setOwner(folder, user)
}

function sudoUser(): User | undefined {
  const {SUDO_UID, SUDO_GID, SUDO_USER} = process.env
  const [uid = 0, gid = 0] = [SUDO_UID, SUDO_GID ?? SUDO_UID].map((id) => (/^\d+$/.test(id ?? '') ? Number(id) : 0))
  return process.geteuid?.() === 0 && uid > 0 ? {uid, gid, name: SUDO_USER || `user ${uid}`} : undefined
}

/** Does nothing without sudo. Gives what to tell the user. */
export function actForSudoUser(stateFolder: string): Notice | undefined {
  const user = sudoUser()
  if (!user) return undefined
  const home = homeDirectory()
  run = new SudoRun(user, ifAble(() => fs.statSync(home))?.uid === user.uid, stateFolder)
  if (run.hasUsersHome) {
    const message = `this runs as root, and gives ${user.name} what it writes in their folders`
    return {level: 'note', message, fix: 'You need sudo only for files that you cannot read or write yourself.'}
  }
  const message = `under sudo, ~ is ${home}, and not the home of ${user.name}`
  return {level: 'warning', message, fix: 'For your own files, run this without sudo.'}
}
