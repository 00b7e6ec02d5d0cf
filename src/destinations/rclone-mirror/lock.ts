// As in system/lock.ts, each contender writes a file of its own and then looks for others. So a file that is still
// half written can be ignored: its writer has yet to look, and will see ours.
import {setTimeout as sleep} from 'node:timers/promises'
import {RefreshError} from '../../system/errors.js'
import {randomId} from '../../system/ids.js'
import {isRunning, type ProcessMark, thisProcess} from '../../system/processes.js'
import {LOCKS_FOLDER} from '../mirror/layout.js'
import type {Remote, RemoteItem} from '../rclone/remote.js'
import {refuseLinks} from './tree.js'

const HEARTBEAT_MS = 60_000
const SILENCE_MS = 10 * 60_000
const PATIENCE_MS = 3000

/** Lock files that this process is done with but could not remove, as when the network went. They hold nobody up. */
const abandoned = new Set<string>()

async function lockFiles(remote: Remote): Promise<RemoteItem[]> {
  await refuseLinks(remote, LOCKS_FOLDER)
  return (await remote.list(LOCKS_FOLDER, {times: true})).filter((item) => !item.isFolder)
}

async function findHolder(remote: Remote, files: readonly RemoteItem[]): Promise<string | undefined> {
  for (const {path, time} of files) {
    if (abandoned.has(path)) continue
    const text = (await remote.read(path))?.toString()
    // It may have been renewed under another name.
    if (text === undefined) return 'just now'
    try {
      const mark = JSON.parse(text) as ProcessMark
      if (isRunning(mark) ?? Date.now() - time < SILENCE_MS) return `process ${mark.pid} on ${mark.host}`
    } catch {}
  }
  return undefined
}

async function waitUntilFree(remote: Remote, look: () => Promise<string | undefined>): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS
  for (let looks = 1, holder = await look(); holder !== undefined; looks++, holder = await look()) {
    // On a slow remote one look can take all of the patience.
    if (looks > 2 && Date.now() > deadline) {
      throw new RefreshError('LOCKED', `Another run (${holder}) is using ${remote.name}.`, [
        'Let it finish, then run this again.',
        `A lock from another machine lapses after ten minutes of silence. It is in ${remote.nameAt(LOCKS_FOLDER)}.`,
      ])
    }
    await sleep(50 + Math.random() * 400)
  }
}

/** For readers, who may be unable to write there: waits briefly for a writer, then throws LOCKED. */
export function waitForWriter(remote: Remote): Promise<void> {
  return waitUntilFree(remote, async () => findHolder(remote, await lockFiles(remote)))
}

export class RemoteLock {
  /** Every file that this lock has written and not yet removed, oldest first. */
  readonly #files: string[] = []
  #renewedAt = 0
  #renewal: Promise<void> | undefined
  #heartbeat: NodeJS.Timeout | undefined
  #lost = false

  constructor(private readonly remote: Remote) {}

  /** Waits briefly for another holder, then throws LOCKED. A dead run's lock is cleared. Always `release` after it. */
  async acquire(): Promise<void> {
    const {remote} = this
    await refuseLinks(remote, LOCKS_FOLDER)
    await waitUntilFree(remote, async () => {
      // A run that is just leaving removes the folder, which can fail one attempt.
      const own = await this.#write().catch(() => this.#write())
      const files = await lockFiles(remote)
      const others = files.filter((file) => file.path !== own)
      const holder = others.length === files.length ? 'just starting' : await findHolder(remote, others)
      if (holder === undefined) for (const {path} of others) await remote.remove(path)
      else await this.#removeAllBut(0)
      return holder
    })
    // A renewal that fails is repeated by the next one, or by `assertHeld`.
    this.#heartbeat = setInterval(() => this.#renew().catch(() => {}), HEARTBEAT_MS).unref()
  }

  /** Throws if another run took over meanwhile, as happens when a laptop sleeps. */
  async assertHeld(): Promise<void> {
    await this.#renewal?.catch(() => {})
    if (this.#isLapsing()) await this.#renew()
    else await this.#assertPresent()
  }

  /** As `assertHeld`, at no cost while the lock is too fresh for anyone to have taken. */
  async assertFresh(): Promise<void> {
    if (this.#lost || this.#isLapsing()) await this.assertHeld()
  }

  async release(): Promise<void> {
    clearInterval(this.#heartbeat)
    await this.#renewal?.catch(() => {})
    try {
      await this.#removeAllBut(0)
    } finally {
      for (const path of this.#files) abandoned.add(path)
    }
    await this.remote.removeIfEmpty(LOCKS_FOLDER)
  }

  #isLapsing(): boolean {
    return Date.now() - this.#renewedAt > SILENCE_MS / 2
  }

  async #write(): Promise<string> {
    const path = `${LOCKS_FOLDER}/${randomId()}.lock`
    this.#files.push(path)
    await this.remote.write(path, JSON.stringify(thisProcess()))
    this.#renewedAt ||= Date.now()
    return path
  }

  /** The new file comes first, so that one is always whole, and counts only if the old one was still there. */
  #renew(): Promise<void> {
    const renew = async (): Promise<void> => {
      const started = Date.now()
      await this.#assertPresent()
      await this.#assertPresent(await this.#write())
      this.#renewedAt = started
      await this.#removeAllBut(1)
    }
    this.#renewal ??= renew().finally(() => {
      this.#renewal = undefined
    })
    return this.#renewal
  }

  async #assertPresent(notCounting?: string): Promise<void> {
    const files = await lockFiles(this.remote)
    this.#lost ||= !files.some(({path}) => path !== notCounting && this.#files.includes(path))
    if (!this.#lost) return
    throw new RefreshError('LOCK_LOST', `Another run took over ${this.remote.name} while this one was paused.`, [
      'Run the command again.',
    ])
  }

  async #removeAllBut(kept: number): Promise<void> {
    while (this.#files.length > kept) {
      await this.remote.remove(this.#files[0] as string)
      this.#files.shift()
    }
  }
}
