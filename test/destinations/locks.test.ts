// One protocol, and three places to keep its records.
import fs from 'node:fs'
import {hostname} from 'node:os'
import {describe, expect, onTestFinished, test, vi} from 'vitest'
import {lockRecordsOnRemote} from '../../src/destinations/mirror/rclone/lock.js'
import {Remote} from '../../src/destinations/rclone/remote.js'
import {lockRecordsInVault} from '../../src/destinations/vault/lock.js'
import {openVault} from '../../src/destinations/vault/vault.js'
import {LeaseLock, waitForWriter} from '../../src/system/lease-lock.js'
import {lockRecordsInFolder} from '../../src/system/lock.js'
import {needsPrograms} from '../support/needs.js'
import {useEnvironment} from '../support/stores.js'
import {vaultWorld} from '../support/vault.js'
import {makeWorld} from '../support/world.js'

const HOUR_MS = 3_600_000
const ELSEWHERE = {host: `not-${hostname()}`, pid: 1}
const ENDED = {host: hostname(), pid: 2 ** 22 + 1}

/** Each gives the records, and the folder on this machine that their names start from. */
const KINDS = {
  async folder() {
    const folder = makeWorld().path('locks')
    return {records: lockRecordsInFolder(folder, 'the folder'), folder}
  },
  async rclone(context) {
    needsPrograms(context, 'rclone')
    const world = makeWorld()
    useEnvironment({...world.machine('home').env, RCLONE_CONFIG: world.path('rclone.conf')})
    const remote = new Remote({type: 'rclone', remote: `:local:${world.path('remote')}`, encrypt: false, limit: 0})
    onTestFinished(() => remote.close())
    return {records: lockRecordsOnRemote(remote), folder: world.path('remote')}
  },
  async vault() {
    const {world, old} = await vaultWorld()
    await old.write({'data/a': 'a'}).backup()
    useEnvironment(old.env)
    const spec = {type: 'folder', path: world.path('vault'), encrypt: true, limit: 0}
    const vault = await openVault(spec, {label: 'main', keepDays: 1, notify() {}})
    return {records: lockRecordsInVault(await vault.open()), folder: spec.path}
  },
}

describe.for(Object.keys(KINDS))('%s', (kind) => {
  async function setUp(context) {
    const {records, folder} = await KINDS[kind](context)
    onTestFinished(() => void vi.useRealTimers())
    const list = (...args) => {
      vi.setSystemTime(Date.now() + 2000)
      return records.list(...args)
    }
    return {
      records,
      /** The same records, where each listing seems to take two seconds, so that patience soon runs out. */
      slow: {...records, list},
      names: async () => (await records.list()).map(({name}) => name),
      async plant(owner, fromNowMs = 0) {
        const name = records.newName()
        await records.write(name, owner)
        const time = new Date(Date.now() + fromNowMs)
        fs.utimesSync(`${folder}/${name}`, time, time)
        return name
      },
    }
  }

  test('a holder keeps writers and readers out until it lets go', async (context) => {
    const {records, slow, names} = await setUp(context)
    const lock = await new LeaseLock(records).acquire()
    const locked = {code: 'LOCKED', message: expect.stringContaining(`process ${process.pid}`)}
    await expect(new LeaseLock(slow).acquire()).rejects.toMatchObject(locked)
    await expect(waitForWriter(slow)).rejects.toMatchObject(locked)
    await lock.assertHeld()
    await lock.release()
    expect(await names()).toEqual([])
  })

  test('runs that start together never hold it together', async (context) => {
    const {records} = await setUp(context)
    // With the clock stopped, nobody gives up.
    vi.setSystemTime(Date.now())
    const events = []
    const run = async () => {
      const lock = await new LeaseLock(records).acquire()
      events.push('in')
      await lock.assertHeld()
      events.push('out')
      await lock.release()
    }
    await Promise.all([run(), run(), run()])
    expect(events.join(' ')).toBe('in out in out in out')
  })

  test("another machine's lock holds while it is recent", async (context) => {
    const {slow, plant, names} = await setUp(context)
    const name = await plant(ELSEWHERE, -5 * 60_000)
    await expect(new LeaseLock(slow).acquire()).rejects.toMatchObject({code: 'LOCKED'})
    expect(await names()).toEqual([name])
  })

  test('locks that have ended, fallen silent or are dated in the future hold nobody up', async (context) => {
    const {records, plant, names} = await setUp(context)
    await plant(ENDED)
    await plant(ELSEWHERE, -HOUR_MS)
    await plant(ELSEWHERE, 9 * HOUR_MS)
    await waitForWriter(records)
    await (await new LeaseLock(records).acquire()).release()
    expect(await names()).toEqual([])
  })

  test('a dead lock that will not go away is tried only a few times', async (context) => {
    const {records, slow, plant, names} = await setUp(context)
    const dead = await plant(ENDED)
    let tries = 0
    const remove = async (name) => (name === dead ? void tries++ : records.remove(name))
    await expect(new LeaseLock({...slow, remove}).acquire()).rejects.toThrow(/cannot be removed/)
    expect(tries).toBe(3)
    expect(await names()).toEqual([dead])
  })

  test('a lock is renewed after a long sleep, and one that was taken away never comes back', async (context) => {
    const {records, names} = await setUp(context)
    const lock = await new LeaseLock(records).acquire()
    const [before] = await records.list()
    vi.setSystemTime(Date.now() + HOUR_MS)
    await lock.assertFresh()
    const [after, ...more] = await records.list()
    expect(after).not.toEqual(before)
    expect(more).toEqual([])

    await records.remove(after.name)
    vi.setSystemTime(Date.now() + HOUR_MS)
    await expect(lock.assertFresh()).rejects.toMatchObject({code: 'LOCK_LOST'})
    expect(await names()).toEqual([])
    await lock.release()
  })

  test('a lock that could not be removed does not hold up the next run here', async (context) => {
    const {records, names} = await setUp(context)
    const remove = () => Promise.reject(new Error('the network went'))
    await (await new LeaseLock({...records, remove}).acquire()).release()
    expect(await names()).toHaveLength(1)
    await (await new LeaseLock(records).acquire()).release()
    expect(await names()).toEqual([])
  })
})
