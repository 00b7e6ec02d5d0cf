import {onTestFinished, vi} from 'vitest'
import {openStore} from '../../src/destinations/vault/stores/open-store.js'
import {startB2} from './b2-server.js'
import {needsPrograms} from './needs.js'

/** A loopback B2 server that lasts as long as the running test. */
export async function b2ForTest(options = {}) {
  const b2 = await startB2(options)
  onTestFinished(() => b2.close())
  return b2
}

/** Sets variables of this process until the running test ends. */
export function useEnvironment(variables) {
  for (const [name, value] of Object.entries<string>(variables)) vi.stubEnv(name, value)
  onTestFinished(() => void vi.unstubAllEnvs())
}

/** A folder in the loopback server's bucket, as rclone spells it. */
export function rcloneRemoteOn(b2, folder = 'backup') {
  return `:b2,account=master,key=secret,endpoint='${b2.url}':${b2.bucketName}/${folder}`
}

export async function storeForTest(spec, context = {}) {
  const store = await openStore(
    {limit: 0, encrypt: true, ...spec},
    {label: 'test', keepDays: 30, notify() {}, ...context},
  )
  onTestFinished(() => store.close())
  return store
}

/** Each gives the destination of an empty store. */
export const STORE_KINDS = {
  directory: async (world) => ({type: 'folder', path: world.path('drive/vault')}),
  async B2() {
    const b2 = await b2ForTest({maxPage: 7})
    useEnvironment(b2.env)
    return b2.destination()
  },
  async 'rclone to a folder'(world, context) {
    needsPrograms(context, 'rclone')
    return {type: 'rclone', remote: `:local:${world.path('drive/vault')}`}
  },
  async 'rclone to an object store'(_world, context) {
    needsPrograms(context, 'rclone')
    return {type: 'rclone', remote: rcloneRemoteOn(await b2ForTest())}
  },
}

/** A clock that only moves when something sleeps on it, and records each wait. */
export function fakeClock() {
  const sleepers = []
  const wakeFirst = () => {
    const [first] = sleepers.sort((a, b) => a.until - b.until).splice(0, 1)
    clock.time = Math.max(clock.time, first.until + clock.lateness)
    first.wake()
  }
  const clock = {
    time: 0,
    /** How late each timer fires. */
    lateness: 0,
    waits: [],
    now: () => clock.time,
    sleep(ms) {
      clock.waits.push(ms)
      setImmediate(wakeFirst)
      return new Promise<void>((wake) => sleepers.push({until: clock.time + ms, wake}))
    },
  }
  return clock
}
