// The only test that leaves this machine, and only when it is given a bucket. docs/remote-stores.md says how.
import {randomBytes} from 'node:crypto'
import {expect, onTestFinished, test} from 'vitest'
import {MissingObjectError} from '../../../src/destinations/vault/stores/store.js'
import {storeForTest, useEnvironment} from '../../support/stores.js'

const {REAL_B2_BUCKET: bucket, REAL_B2_KEY_ID: id, REAL_B2_KEY: key} = process.env

test.runIf(bucket && id && key)('a real bucket stores, lists, replaces and removes', async () => {
  useEnvironment({B2_APPLICATION_KEY_ID: id, B2_APPLICATION_KEY: key})
  const prefix = `computer-refresh-test/${randomBytes(8).toString('hex')} +é`
  const store = await storeForTest({type: 'b2', bucket, prefix})
  const keys = ['packs/a', 'packs/b', 'packs/c']
  onTestFinished(async () => void (await Promise.all(keys.map((name) => store.remove(name)))))
  const pack = randomBytes(16 << 20)

  expect(await store.list('')).toEqual([])
  await Promise.all(keys.map((name) => store.write(name, Buffer.from(name))))
  await store.write('packs/a', pack)
  expect((await store.read('packs/a')).equals(pack)).toBe(true)
  expect(await store.hiddenBytes()).toBe(0)
  await store.remove('packs/a')
  await expect(store.read('packs/a')).rejects.toBeInstanceOf(MissingObjectError)
  expect((await store.list('packs/')).map((object) => object.key)).toEqual(['packs/b', 'packs/c'])
})
