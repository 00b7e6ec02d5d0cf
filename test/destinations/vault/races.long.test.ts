import fs from 'node:fs'
import {expect, onTestFinished, test, vi} from 'vitest'
import {acquireLock} from '../../../src/destinations/vault/lock.js'
import {openVault} from '../../../src/destinations/vault/vault.js'
import {useEnvironment} from '../../support/stores.js'
import {noise, said, vaultWorld} from '../../support/vault.js'
import {testInterruptions} from '../../support/vault-races.js'
import {until} from '../../support/world.js'

// test/long tries every step.
testInterruptions(7, 8)

test("a running backup keeps others out, and neither Ctrl-C nor a kill leaves a lock in the next one's way", async () => {
  const {world, main, old, machine, objects} = await vaultWorld()
  await old.write({'data/a': 'a'}).backup()
  world.config({main: {...main, destination: {...main.destination, limit: '10KB/s'}}})
  old.write({'data/slow': noise(500)})
  const start = async () => {
    const indexes = objects('index').length
    const running = old.start(['backup'])
    await until(() => fs.readdirSync(world.path('vault/index')).length > indexes)
    return running
  }
  const interrupted = await start()
  interrupted.child.kill('SIGINT')
  expect((await interrupted.done).code).toBe(130)
  expect(objects('locks')).toEqual([])

  const killed = await start()
  world.config({main})
  const rival = machine().write({'data/b': 'b'})
  expect(said(await rival.backup({adopt: true}, 1))).toContain(`Another run (process ${killed.child.pid} on`)
  killed.child.kill('SIGKILL')
  await killed.done
  await rival.backup({adopt: true})
})

test('a lock is renewed under a new name, and one that was taken away never comes back', async () => {
  const {world, old, objects} = await vaultWorld()
  await old.write({'data/a': 'a'}).backup()
  useEnvironment(old.env)
  const spec = {type: 'folder', path: world.path('vault'), encrypt: true, limit: 0}
  const vault = await openVault(spec, {label: 'main', keepDays: 1, notify() {}})
  vi.useFakeTimers({toFake: ['setInterval', 'clearInterval']})
  onTestFinished(() => void vi.useRealTimers())
  const lock = await acquireLock(await vault.open())
  const [first] = objects('locks')
  vi.advanceTimersToNextTimer()
  await lock.assertHeld()
  expect(objects('locks')).toHaveLength(1)
  expect(objects('locks')).not.toContain(first)

  fs.rmSync(objects('locks')[0])
  vi.advanceTimersToNextTimer()
  await expect(lock.assertHeld()).rejects.toThrow(/lost its lock/)
  expect(objects('locks')).toEqual([])
})
