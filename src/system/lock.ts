// Each contender writes a file of its own and then looks for others, so no lock is ever "broken" in a race, and it
// works on file systems without links or advisory locks.
import fs from 'node:fs'
import {join} from 'node:path'
import {setTimeout as sleep} from 'node:timers/promises'
import {ifPresent, lstatIfPresent, namesIn, removeTree} from './disk.js'
import {RefreshError} from './errors.js'
import {randomId} from './ids.js'
import {isRunning, type ProcessMark, thisProcess} from './processes.js'

const HEARTBEAT_MS = 60_000
/** How long a holder that cannot be checked directly, such as another machine, may stay silent. */
const SILENCE_MS = 10 * 60_000
const PATIENCE_MS = 3000
const UNWRITTEN_MS = 1000

export interface Lock {
  /** Throws if another run took over meanwhile, as happens when a laptop sleeps. Call it before committing. */
  assertHeld(): void
  release(): void
}

function holderOf(file: string): string | undefined {
  const stats = lstatIfPresent(file)
  if (!stats?.isFile()) return undefined
  const silence = Date.now() - stats.mtimeMs
  try {
    const mark = JSON.parse(fs.readFileSync(file, 'utf8')) as ProcessMark
    return (isRunning(mark) ?? silence < SILENCE_MS) ? `process ${mark.pid} on ${mark.host}` : undefined
  } catch {
    return Math.abs(silence) < UNWRITTEN_MS ? 'just starting' : undefined
  }
}

async function waitUntilFree(directory: string, what: string, findHolder: () => string | undefined): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS
  for (let holder = findHolder(); holder !== undefined; holder = findHolder()) {
    if (Date.now() > deadline) {
      throw new RefreshError('LOCKED', `Another run (${holder}) is using ${what}.`, [
        'Wait for it to finish, then run this again.',
        `The lock of a run on another machine lapses ten minutes after that run ends. It is in ${directory}.`,
      ])
    }
    await sleep(20 + Math.random() * 100)
  }
}

function firstHolder(directory: string, names: string[]): string | undefined {
  return names.map((name) => holderOf(join(directory, name))).find(Boolean)
}

/** For readers, who may be unable to write there: waits briefly for a writer, then throws LOCKED. */
export function waitForLock(directory: string, what: string): Promise<void> {
  return waitUntilFree(directory, what, () => firstHolder(directory, namesIn(directory)))
}

/** Waits briefly for another holder, then throws LOCKED. A dead run's lock is cleared. */
export async function acquireLock(directory: string, what: string): Promise<Lock> {
  const ownName = `${randomId()}.lock`
  const file = join(directory, ownName)
  const release = (): void => fs.rmSync(file, {force: true})
  await waitUntilFree(directory, what, () => {
    fs.mkdirSync(directory, {recursive: true, mode: 0o700})
    try {
      fs.writeFileSync(file, JSON.stringify(thisProcess()), {mode: 0o600})
    } catch (error) {
      release()
      throw error
    }
    const others = namesIn(directory).filter((name) => name !== ownName)
    const holder = firstHolder(directory, others)
    if (holder === undefined) for (const name of others) removeTree(join(directory, name))
    else release()
    return holder
  })
  const heartbeat = setInterval(() => fs.utimes(file, new Date(), new Date(), () => {}), HEARTBEAT_MS).unref()
  return {
    assertHeld() {
      if (ifPresent(() => fs.lstatSync(file))) return
      throw new RefreshError(
        'LOCK_LOST',
        `This run lost its lock on ${what}: it was paused too long, or the drive went away.`,
        ['Nothing was changed. Run the command again.'],
      )
    },
    release() {
      clearInterval(heartbeat)
      release()
    },
  }
}
